-- Every published day, with the indexes that have a version from after the moment `since`, and whether the
-- day is later than all that one of its indexes had published by then.
-- Grain: date.
with levels as (
    select
        date,
        index_id,
        published_at > {{ var('since') }}::timestamp as is_new
    from {{ ref('published_levels') }}
),

earlier as (
    select
        index_id,
        max(date) as published_through
    from levels
    where not is_new
    group by index_id
)

select
    levels.date,
    list(levels.index_id) filter (where levels.is_new) as renewed_indexes,
    bool_or(levels.date > earlier.published_through) as is_later
from levels
left join earlier on levels.index_id = earlier.index_id
group by levels.date
order by levels.date
