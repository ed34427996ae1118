-- Grain: quoted_on, vendor, company_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.vendor,
    feed.company_id,
    feed.price,
    feed.market_cap,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'vendor_prices') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
