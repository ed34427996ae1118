-- Each vendor's last report before start_date, and its last with a market cap. Not adjusted for actions.
-- Grain: company_id, vendor.
select
    company_id,
    vendor,
    max(date) as date,
    arg_max(price, date) as price,
    max(date) filter (where market_cap is not null) as market_cap_date,
    arg_max(market_cap, date) as market_cap
from {{ ref('reported_prices') }}
where date < {{ var('start_date') }}
group by company_id, vendor
