-- The levels from start_date with a change, beside those without it, which are in a temporary table.
-- Grain: index_id, date.
select
    coalesce(levels.index_id, unchanged.index_id) as index_id,
    coalesce(levels.date, unchanged.date) as date,
    levels.level as level_with,
    unchanged.level as level_without,
    if(levels.level = unchanged.level, 0, 10000 * (levels.level / nullif(unchanged.level, 0) - 1))
        as basis_points,
    levels.total_return as total_return_with,
    unchanged.total_return as total_return_without,
    levels.net_return as net_return_with,
    unchanged.net_return as net_return_without
from {{ ref('index_levels') }} as levels
full join levels_without as unchanged on levels.index_id = unchanged.index_id and levels.date = unchanged.date
where coalesce(levels.date, unchanged.date) >= {{ var('start_date') }}
order by all
