-- How each listed security is described on `date`: by its latest snapshot, or else by its first.
-- Grain: security_id.
select
    security_id,
    name,
    listing_country,
    classification
from {{ source('raw', 'listed_securities') }}
where not superseded
qualify
    row_number() over (
        partition by security_id order by date > {{ var('date') }}, abs(date - {{ var('date') }})
    ) = 1
