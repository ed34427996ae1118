-- Actions up to end_date (ordinary dividends only from start_date), with the rates of their day and of
-- the business day before. One that adjusts a price also has the latest close before its ex-date.
-- Grain: quoted_on, security_id, kind.
with rates as (
    select * from {{ ref('int_usd_rates') }}
),

sessions as (
    select
        date,
        lag(date) over (order by date) as opens_from
    from {{ ref('calendar') }}
    where date = session
),

actions as (
    select
        feed.*,
        sessions.opens_from,
        terms.currency,
        terms.incorporation_country as country,
        feed.action in ('split', 'special_dividend', 'spin_off', 'rights') as adjusts_price
    from {{ ref('stg_listed_actions') }} as feed
    inner join sessions on feed.date = sessions.date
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
        max(quotes.date) as date,
        arg_max(quotes.close, quotes.date) as close,
        arg_max(quotes.currency, quotes.date) as currency
    from actions
    inner join {{ ref('int_listed_quotes') }} as quotes
        on actions.security_id = quotes.security_id and actions.quoted_on > quotes.date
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
    actions.currency,
    actions.country,
    actions.adjusts_price,
    closing.usd_rate,
    opening.usd_rate as opening_usd_rate,
    previous.close as previous_close,
    previous.date as previous_close_on,
    case
        when previous.currency = actions.currency then 1 else opening.usd_rate / of_close.usd_rate
    end as to_close_currency
from actions
left join previous on actions.security_id = previous.security_id and actions.quoted_on = previous.quoted_on
left join rates as closing on actions.currency = closing.currency and actions.date = closing.date
left join rates as opening on actions.currency = opening.currency and actions.opens_from = opening.date
left join rates as of_close on previous.currency = of_close.currency and actions.opens_from = of_close.date
order by actions.quoted_on, actions.security_id, actions.action
