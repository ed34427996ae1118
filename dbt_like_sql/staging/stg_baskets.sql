-- Of two baskets that count on one business day, the later-dated is used.
-- Grain: date, index_id, company_id.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.index_id,
    feed.company_id,
    feed.weight,
    feed.units,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'baskets') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
qualify feed.date = max(feed.date) over (partition by feed.index_id, calendar.session)
