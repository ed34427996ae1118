-- The rate in force on each calendar day from first_day to end_date: the latest, if it is at most
-- max_rate_age_days business days old. A currency without one has no row. Pence follow the pound.
-- Grain: date, currency.
with days as (
    select
        date,
        ordinal
    from {{ ref('calendar') }}
    where date <= {{ var('end_date') }}
),

feed as (
    select * from {{ ref('stg_fx_rates') }}
    where currency <> 'USD'
),

-- The latest rate by the first day is the oldest that is needed.
oldest as (
    select
        currency,
        coalesce(max(date) filter (where date <= {{ var('first_day') }}), min(date)) as date
    from feed
    group by currency
),

rates as (
    select feed.*
    from feed
    inner join oldest on feed.currency = oldest.currency and feed.date >= oldest.date
),

with_pence as (
    select
        date,
        currency,
        usd_rate,
        0 as preference
    from rates
    union all
    select
        date,
        'GBX' as currency,
        usd_rate / 100 as usd_rate,
        1 as preference
    from rates
    where currency = 'GBP'
),

quoted as (
    select
        with_pence.date,
        with_pence.currency,
        days.ordinal,
        arg_max(with_pence.usd_rate, with_pence.preference) as usd_rate
    from with_pence
    inner join days on with_pence.date = days.date
    group by with_pence.date, with_pence.currency, days.ordinal
),

used as (
    select distinct currency from {{ ref('stg_listed_securities') }}
),

wanted as (
    select
        days.date,
        days.ordinal,
        used.currency
    from days
    cross join used
    where days.date >= {{ var('first_day') }}
)

select
    wanted.date,
    wanted.currency,
    quoted.usd_rate
from wanted
asof inner join quoted on wanted.currency = quoted.currency and wanted.date >= quoted.date
where wanted.ordinal - quoted.ordinal <= {{ var('max_rate_age_days') }}
union all
select
    date,
    'USD' as currency,
    1::double as usd_rate
from days
where date >= {{ var('first_day') }}
