-- The listed actions that matter from first_day to end_date: every exit, ordinary dividends from start_date,
-- and whatever adjusts a close that is in force on those days. The last kind comes with the latest close
-- before its ex-date. Amounts are in the security's own currency.
-- Grain: quoted_on, security_id, kind.
with actions as (
    select
        feed.*,
        terms.currency,
        terms.incorporation_country as country,
        feed.action in ('split', 'special_dividend', 'spin_off', 'rights') as adjusts_price
    from {{ ref('stg_listed_actions') }} as feed
    inner join {{ ref('int_listed_terms') }} as terms
        on
            feed.security_id = terms.security_id
            and feed.quoted_on >= terms.valid_from
            and feed.quoted_on < terms.valid_before
    where
        feed.date <= {{ var('end_date') }}
        and (feed.action <> 'dividend' or feed.date >= {{ var('start_date') }})
),

previous as (
    select
        actions.security_id,
        actions.quoted_on,
        max(closes.date) as date,
        arg_max(closes.close, closes.date) as close,
        arg_max(closes.currency, closes.date) as currency
    from actions
    inner join {{ ref('int_listed_closes') }} as closes
        on actions.security_id = closes.security_id and actions.quoted_on > closes.date
    where actions.adjusts_price
    group by actions.security_id, actions.quoted_on
)

select
    actions.date,
    actions.quoted_on,
    actions.security_id,
    actions.action as kind,
    actions.price,
    actions.amount,
    actions.ratio,
    actions.acquirer_id,
    actions.currency,
    actions.country,
    actions.adjusts_price,
    previous.close as previous_close,
    previous.date as previous_close_on,
    previous.currency as previous_close_currency
from actions
left join previous on actions.security_id = previous.security_id and actions.quoted_on = previous.quoted_on
where not actions.adjusts_price or actions.quoted_on > {{ var('first_day') }} or previous.date is not null
order by actions.quoted_on, actions.security_id, actions.action
