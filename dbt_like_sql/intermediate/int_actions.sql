-- Every action up to end_date, with the company's latest post-money valuation on its day.
-- Grain: date, company_id, kind, and the date on the feed's row.
select
    actions.date,
    actions.company_id,
    actions.action as kind,
    actions.price,
    actions.amount,
    actions.deal_amount,
    actions.ratio,
    actions.lockup_days,
    valuations.post_money,
    actions.acquirer_id
from {{ ref('stg_corporate_actions') }} as actions
asof left join {{ ref('int_valuations') }} as valuations
    on actions.company_id = valuations.company_id and actions.date >= valuations.date
where actions.date <= {{ var('end_date') }}
order by actions.quoted_on, actions.company_id, actions.action
