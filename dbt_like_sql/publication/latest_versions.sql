-- The latest version of each published level. Few have a second, so this is much quicker than a window.
-- Grain: index_id, date.
with corrections as (
    select * from {{ ref('published_levels') }}
    where version > 1
)

select
    levels.index_id,
    levels.date,
    levels.level,
    levels.total_return,
    levels.net_return,
    levels.version,
    levels.published_at,
    levels.reason
from {{ ref('published_levels') }} as levels
anti join corrections
    on
        levels.index_id = corrections.index_id
        and levels.date = corrections.date
        and levels.version < corrections.version
