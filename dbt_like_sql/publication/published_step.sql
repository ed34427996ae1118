-- The step that an index's first calculated day from start_date on would put in its published series. That
-- is how far the level that it starts from lies from the last one published before it. An index's first day
-- starts from its own level.
-- Grain: at most one row.
with calculated as (
    select
        date,
        level,
        lag(date) over days as day_before,
        coalesce(lag(level) over days, level) as opening_level,
        coalesce(lag(total_return) over days, total_return) as opening_total_return,
        coalesce(lag(net_return) over days, net_return) as opening_net_return
    from {{ ref('rounded_levels') }}
    where index_id = {{ var('index_id') }}
    window days as (order by date)
),

today as (
    select * from calculated
    where date >= {{ var('start_date') }}
    order by date
    limit 1
),

published as (
    select * from {{ ref('published_levels') }}
    where index_id = {{ var('index_id') }} and date < {{ var('start_date') }}
    qualify version = max(version) over (partition by date)
)

select
    today.date,
    today.day_before,
    today.level,
    1e4 * (today.opening_level / nullif(published.level, 0) - 1) as price_step,
    1e4 * (today.opening_total_return / nullif(published.total_return, 0) - 1) as total_step,
    1e4 * (today.opening_net_return / nullif(published.net_return, 0) - 1) as net_step
from today
cross join published
where published.level is not null
order by published.date desc
limit 1
