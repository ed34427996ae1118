-- Grain: quoted_on, security_id, action.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.security_id,
    feed.action,
    feed.price,
    feed.amount,
    feed.ratio,
    feed.acquirer_id,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'listed_actions') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
