-- On each of `days`, each security's snapshot in force, and its average daily traded value in USD over
-- the rows dated in (date - adtv_months, date]. None of those may be before first_day.
-- Grain: date, security_id.
with days as (
    select unnest({{ var('days') }})::date as date
),

snapshots as (
    select * from {{ ref('stg_listed_securities') }}
),

known as (
    select distinct security_id from snapshots
),

cells as (
    select
        days.date,
        known.security_id
    from days
    cross join known
),

windows as (
    select
        days.date,
        calendar.date as traded_on
    from days
    inner join {{ ref('calendar') }} as calendar
        on
            days.date >= calendar.date
            and calendar.date > (days.date - to_months({{ var('adtv_months') }}))::date
),

trading as (
    select
        windows.date,
        quotes.security_id,
        -- In date order, so that the last digit does not depend on how the rows arrive.
        avg(quotes.close * quotes.volume * rates.usd_rate order by quotes.date) as adtv
    from windows
    inner join {{ ref('int_listed_quotes') }} as quotes on windows.traded_on = quotes.date
    inner join {{ ref('int_usd_rates') }} as rates
        on quotes.date = rates.date and quotes.currency = rates.currency
    group by windows.date, quotes.security_id
)

select
    cells.date,
    cells.security_id,
    snapshots.date as snapshot_on,
    snapshots.issuer_id,
    snapshots.listing_country,
    snapshots.incorporation_country,
    snapshots.currency,
    snapshots.security_type,
    snapshots.classification,
    snapshots.primary_industry_pe,
    snapshots.deals_10y::double as deals_10y,
    snapshots.pe_investments / nullif(snapshots.total_assets, 0) as pe_share_of_assets,
    snapshots.pe_investments / nullif(snapshots.total_investments, 0) as purity,
    snapshots.stage,
    snapshots.ni_81_102,
    snapshots.shares_outstanding,
    snapshots.free_float,
    trading.adtv
from cells
asof inner join snapshots on cells.security_id = snapshots.security_id and cells.date >= snapshots.date
left join trading on cells.date = trading.date and cells.security_id = trading.security_id
order by cells.date, cells.security_id
