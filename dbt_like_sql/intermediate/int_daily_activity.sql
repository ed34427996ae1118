-- Activity on each business day from lookback_date to end_date. Volumes are added as exact decimals, so that
-- a sum does not depend on its order. A market is two-sided if a bid and an ask are both open on the day.
-- Grain: date, company_id.
with activity as (
    select * from {{ ref('stg_market_activity') }}
    where date between {{ var('lookback_date') }} and {{ var('end_date') }}
),

daily as (
    select
        date,
        company_id,
        sum(coalesce(trade_volume, 0)::decimal(38, 10))::double as trade_volume,
        sum(coalesce(order_volume, 0)::decimal(38, 10))::double as order_volume,
        max(coalesce(contributors, 0)) as contributors,
        max(coalesce(open_bids, 0)) > 0 as has_bid,
        max(coalesce(open_asks, 0)) > 0 as has_ask
    from activity
    group by date, company_id
)

select
    date,
    company_id,
    trade_volume,
    order_volume,
    contributors,
    has_bid and has_ask as two_sided,
    trade_volume > 0 or order_volume > 0 or has_bid or has_ask as active
from daily
