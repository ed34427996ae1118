-- How far each index is calculated, and how far it is published. Either may be empty.
-- Grain: index_id.
with calculated as (
    select
        index_id,
        min(date) as calculated_from,
        max(date) as calculated_through
    from {{ ref('index_levels') }}
    group by index_id
),

published as (
    select
        index_id,
        max(date) as published_through
    from {{ ref('published_levels') }}
    group by index_id
)

select
    coalesce(calculated.index_id, published.index_id) as index_id,
    calculated.calculated_from,
    calculated.calculated_through,
    published.published_through
from calculated
full join published on calculated.index_id = published.index_id
order by index_id
