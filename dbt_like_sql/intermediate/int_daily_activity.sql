-- Activity by business day. Volumes are exact decimals, so that a sum does not depend on its order.
-- Bids and asks are those open on the day, which is what makes a market two-sided.
-- Grain: date, company_id.
select
    date,
    company_id,
    sum(coalesce(trade_volume, 0)::decimal(38, 10)) as trade_volume,
    sum(coalesce(order_volume, 0)::decimal(38, 10)) as order_volume,
    sum(coalesce(open_bids, 0))::bigint as bid_count,
    sum(coalesce(open_asks, 0))::bigint as ask_count,
    sum(coalesce(trade_count, 0))::bigint as trade_count,
    sum(coalesce(forward_trade_count, 0))::bigint as forward_trade_count,
    max(coalesce(contributors, 0)) as contributors
from {{ ref('stg_market_activity') }}
group by date, company_id
