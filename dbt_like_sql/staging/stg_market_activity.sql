-- Grain: quoted_on, company_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.company_id,
    feed.trade_volume,
    feed.order_volume,
    feed.bid_count,
    feed.ask_count,
    feed.trade_count,
    feed.forward_trade_count,
    feed.contributors,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'market_activity') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
