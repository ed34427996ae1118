-- On each of `days`, each security's latest close as it was quoted, and that day's rate for it.
-- Grain: date, security_id.
with days as (
    select unnest({{ var('days') }})::date as date
),

span as (
    select min(date) as first_day from days
),

-- The latest close by the first day is the oldest that is needed.
starts as (
    select
        prices.security_id,
        coalesce(max(prices.date) filter (where prices.date <= span.first_day), min(prices.date)) as date
    from {{ ref('stg_listed_prices') }} as prices
    cross join span
    group by prices.security_id
),

quotes as (
    select quotes.*
    from {{ ref('int_listed_quotes') }} as quotes
    inner join starts on quotes.security_id = starts.security_id and quotes.date >= starts.date
),

cells as (
    select
        days.date,
        starts.security_id
    from days
    cross join starts
)

select
    cells.date,
    cells.security_id,
    quotes.close,
    quotes.date as closed_on,
    quotes.currency,
    rates.usd_rate
from cells
asof inner join quotes on cells.security_id = quotes.security_id and cells.date >= quotes.date
left join {{ ref('int_usd_rates') }} as rates on cells.date = rates.date and quotes.currency = rates.currency
