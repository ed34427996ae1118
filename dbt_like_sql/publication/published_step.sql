-- For each of `indexes`, the step that its first calculated day from `starts` on would put in its published
-- series. That is how far the level that it starts from lies from the last one published before it. An
-- index's first day starts from its own level.
-- Grain: index_id, start_date.
with starts as (
    select
        unnest({{ var('indexes') }}::varchar[]) as index_id,
        unnest({{ var('starts') }}::date[]) as start_date
),

calculated as (
    select
        levels.index_id,
        levels.date,
        lag(levels.date) over days as day_before,
        coalesce(lag(levels.level) over days, levels.level) as opening_level,
        coalesce(lag(levels.total_return) over days, levels.total_return) as opening_total_return,
        coalesce(lag(levels.net_return) over days, levels.net_return) as opening_net_return
    from {{ ref('publishable_levels') }} as levels
    semi join starts on levels.index_id = starts.index_id
    window days as (partition by levels.index_id order by levels.date)
),

published as (
    select versions.* from {{ ref('published_levels') }} as versions
    semi join starts on versions.index_id = starts.index_id
    qualify
        versions.version = max(versions.version) over (partition by versions.index_id, versions.date)
        and versions.level is not null
)

select
    starts.index_id,
    today.date,
    today.day_before,
    1e4 * (today.opening_level / nullif(published.level, 0) - 1) as price_step,
    1e4 * (today.opening_total_return / nullif(published.total_return, 0) - 1) as total_step,
    1e4 * (today.opening_net_return / nullif(published.net_return, 0) - 1) as net_step
from starts
asof inner join calculated as today on starts.index_id = today.index_id and starts.start_date <= today.date
asof inner join published on starts.index_id = published.index_id and starts.start_date > published.date
