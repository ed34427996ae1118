-- Each vendor's last report of one company from start_date to end_date, and its last market cap.
-- Grain: vendor.
select
    vendor,
    arg_max(price, date) as price,
    max(date) as last_reported,
    arg_max(market_cap, date) as market_cap
from {{ ref('reported_prices') }}
where company_id = {{ var('company_id') }} and date between {{ var('start_date') }} and {{ var('end_date') }}
group by vendor
order by vendor
