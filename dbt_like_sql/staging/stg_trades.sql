-- Grain: quoted_on, vendor, company_id, trade_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.vendor,
    feed.company_id,
    feed.trade_id,
    feed.volume,
    feed.price,
    coalesce(feed.structure = 'forward', false) as is_forward,
    feed.contributor
from {{ source('raw', 'trades') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded and feed.status is distinct from 'cancelled'
