-- Grain: quoted_on, company_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.company_id,
    feed.post_money,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'funding_rounds') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
