-- The latest published version of each level from start_date to end_date.
-- Grain: date, index_id.
select
    date,
    index_id,
    level::decimal(38, 2) as level,
    total_return::decimal(38, 2) as total_return,
    net_return::decimal(38, 2) as net_return,
    version,
    published_at,
    reason
from {{ ref('published_levels') }}
where date between {{ var('start_date') }} and {{ var('end_date') }}
qualify version = max(version) over (partition by index_id, date)
order by date, index_id
