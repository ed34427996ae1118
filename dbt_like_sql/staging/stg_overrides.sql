-- Grain: quoted_on, company_id, action, vendor, index_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.company_id,
    feed.action,
    feed.vendor,
    feed.index_id,
    feed.price,
    feed.until,
    feed.reason,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'overrides') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
