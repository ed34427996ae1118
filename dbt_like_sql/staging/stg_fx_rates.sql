-- Grain: date, currency.
select
    date,
    currency,
    usd_rate,
    source_file,
    source_row
from {{ source('raw', 'fx_rates') }}
where not superseded
