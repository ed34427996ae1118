-- Grain: quoted_on, vendor, company_id, order_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.vendor,
    feed.company_id,
    feed.order_id,
    feed.side,
    feed.volume,
    feed.closed_on,
    feed.contributor
from {{ source('raw', 'orders') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
