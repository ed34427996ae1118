-- Each index's move on each day after previous_date: of the level or the total return, whichever is larger.
-- Grain: index_id, date.
with levels as (
    select
        index_id,
        date,
        lag(date) over days as day_before,
        nullif(lag(level) over days, 0) as level_before,
        level / nullif(lag(level) over days, 0) - 1 as price_move,
        total_return / nullif(lag(total_return) over days, 0) - 1 as total_move
    from {{ ref('index_levels') }}
    where date >= {{ var('previous_date') }} and list_contains({{ var('indexes') }}::varchar[], index_id)
    window days as (partition by index_id order by date)
)

select
    index_id,
    date,
    day_before,
    level_before,
    coalesce(1e4 * if(abs(total_move) > abs(price_move), total_move, price_move), 0) as basis_points
from levels
where date > {{ var('previous_date') }}
