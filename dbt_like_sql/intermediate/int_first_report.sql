-- The first day on which one of the vendors reported, up to end_date. It is empty if none has.
-- Grain: one row.
select min(date) as date
from {{ ref('reported_prices') }}
where date <= {{ var('end_date') }} and list_contains({{ var('vendors') }}::varchar[], vendor)
