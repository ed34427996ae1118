-- The snapshots at which a listed security first has a currency, or changes it.
-- Grain: security_id, date.
with snapshots as (
    select * from {{ ref('stg_listed_securities') }}
)

select
    security_id,
    date,
    currency
from snapshots
qualify currency is distinct from lag(currency) over (partition by security_id order by date)
order by security_id, date
