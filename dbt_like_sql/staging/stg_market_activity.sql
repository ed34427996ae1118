-- The market_activity feed and, for a company and business day that it has no row for, what trades and
-- orders add up to. bid_count and ask_count may be summed over days; open_bids and open_asks may not.
-- Grain: quoted_on, company_id.
with supplied as not materialized (
    select
        calendar.session as date,
        feed.date as quoted_on,
        feed.company_id,
        feed.trade_volume,
        feed.order_volume,
        feed.bid_count,
        feed.ask_count,
        feed.bid_count as open_bids,
        feed.ask_count as open_asks,
        feed.trade_count,
        feed.forward_trade_count,
        feed.contributors,
        feed.source_file,
        feed.source_row
    from {{ source('raw', 'market_activity') }} as feed
    inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
    where not feed.superseded
)

select * from supplied
union all
select
    derived.date,
    derived.date as quoted_on,
    derived.company_id,
    derived.trade_volume,
    derived.order_volume,
    derived.bid_count,
    derived.ask_count,
    derived.open_bids,
    derived.open_asks,
    derived.trade_count,
    derived.forward_trade_count,
    derived.contributors,
    null as source_file,
    null as source_row
from {{ ref('int_derived_activity') }} as derived
anti join supplied on derived.date = supplied.date and derived.company_id = supplied.company_id
