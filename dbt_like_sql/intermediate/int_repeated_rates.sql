-- From start_date to end_date, each day on which a currency's rate has just been repeated on `repeats`
-- business days running. Rates before first_day are not read.
-- Grain: date, currency.
with rates as (
    select
        feed.date,
        feed.currency,
        feed.usd_rate,
        count(*) over latest > {{ var('repeats') }}
        and min(feed.usd_rate) over latest = max(feed.usd_rate) over latest as has_repeated
    from {{ ref('stg_fx_rates') }} as feed
    inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
    where
        calendar.date = calendar.session
        and feed.currency <> 'USD'
        and feed.date between {{ var('first_day') }} and {{ var('end_date') }}
    window latest as (
        partition by feed.currency order by calendar.ordinal
        range between {{ var('repeats') }} preceding and current row
    )
)

select
    date,
    currency,
    usd_rate
from rates
qualify
    has_repeated
    and not coalesce(lag(has_repeated) over (partition by currency order by date), false)
    and date >= {{ var('start_date') }}
