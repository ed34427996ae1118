-- Exchange closes from start_date to end_date; of several on one business day, the latest-dated.
-- Grain: date, company_id.
select
    date,
    company_id,
    arg_max(close, quoted_on) as close
from {{ ref('stg_public_prices') }}
where date between {{ var('start_date') }} and {{ var('end_date') }}
group by date, company_id
