-- The latest published version of each level from start_date to end_date, as text at two decimals.
-- A decimal is the quicker way to that, but an old ledger may hold a level that is too large for one.
-- Grain: date, index_id.
select
    levels.date,
    levels.index_id,
    coalesce(try_cast(levels.level as decimal(18, 2))::varchar, printf('%.2f', levels.level)) as level,
    coalesce(try_cast(levels.total_return as decimal(18, 2))::varchar, printf('%.2f', levels.total_return))
        as total_return,
    coalesce(try_cast(levels.net_return as decimal(18, 2))::varchar, printf('%.2f', levels.net_return))
        as net_return,
    levels.version,
    levels.published_at,
    levels.reason,
    coalesce(levels.date < indexes.launch_date, false)::varchar as back_test
from {{ ref('latest_versions') }} as levels
left join {{ ref('indexes') }} as indexes on levels.index_id = indexes.index_id
where levels.date between {{ var('start_date') }} and {{ var('end_date') }}
