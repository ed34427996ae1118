-- Grain: date (the local trading day, which need not be a business day), security_id.
select
    date,
    security_id,
    close,
    volume,
    source_file,
    source_row
from {{ source('raw', 'listed_prices') }}
where not superseded
