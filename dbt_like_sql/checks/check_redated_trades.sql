-- The trades that stand under more than one date, and so count more than once.
-- Grain: vendor, company_id, trade_id.
with trades as (
    select * from {{ source('raw', 'trades') }}
    where not superseded and status is distinct from 'cancelled'
)

select
    max((source_file, source_row)) as place,
    trade_id,
    min(date) as first_date,
    max(date) as last_date
from trades
group by vendor, company_id, trade_id
having count(*) > 1
order by place
