-- Each index that has calculated or published levels, with the last day of its first publication, if any.
-- Grain: index_id.
with levels as (
    select
        index_id,
        published_at,
        max(date) as last_day
    from {{ ref('published_levels') }}
    group by index_id, published_at
    union all
    select distinct
        index_id,
        null as published_at,
        null as last_day
    from {{ ref('index_levels') }}
)

select
    index_id,
    arg_min(last_day, published_at) as last_day
from levels
group by index_id
