-- Grain: quoted_on, company_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.company_id,
    feed.close,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'public_prices') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
