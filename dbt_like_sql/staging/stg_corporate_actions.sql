-- Grain: quoted_on, company_id, action.
select
    calendar.session as date,
    feed.date as quoted_on,
    feed.company_id,
    feed.action,
    feed.price,
    feed.amount,
    feed.deal_amount,
    feed.ratio,
    feed.lockup_days,
    feed.acquirer_id,
    feed.source_file,
    feed.source_row
from {{ source('raw', 'corporate_actions') }} as feed
inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
where not feed.superseded
