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

timeline as (
    select
        days.date,
        starts.security_id,
        null::date as closed_on
    from days
    cross join starts
    union all
    select
        date,
        security_id,
        date as closed_on
    from quotes
),

-- Not an as-of join: DuckDB takes a list of days for one row, and with few securities then loops.
cells as (
    select
        date,
        security_id,
        max(closed_on) over (partition by security_id order by date) as latest_close_on
    from timeline
    qualify closed_on is null
)

select
    cells.date,
    cells.security_id,
    quotes.close,
    quotes.date as closed_on,
    quotes.currency,
    rates.usd_rate
from cells
inner join quotes on cells.security_id = quotes.security_id and cells.latest_close_on = quotes.date
left join {{ ref('int_usd_rates') }} as rates on cells.date = rates.date and quotes.currency = rates.currency
