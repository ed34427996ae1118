-- Vendors' reports from start_date to end_date, after overrides. Of several that land on one business
-- day the latest-dated wins, and a set_price beats both a report and its rejection.
-- Grain: date, company_id, vendor.
with reports as (
    select * from {{ ref('stg_vendor_prices') }}
    where date between {{ var('start_date') }} and {{ var('end_date') }}
),

overrides as (
    select
        *,
        greatest(date, until) as last_session,
        coalesce(until, quoted_on) as last_day
    from {{ ref('stg_overrides') }}
),

accepted as (
    select
        reports.date,
        reports.company_id,
        reports.vendor,
        arg_max(reports.price, reports.quoted_on) as price,
        arg_max_null(reports.market_cap, reports.quoted_on) as market_cap,
        max(reports.quoted_on) as quoted_on
    from reports
    where
        not exists (
            select 1 from overrides
            where
                overrides.action = 'reject_price'
                and overrides.company_id = reports.company_id
                and coalesce(overrides.vendor = reports.vendor, true)
                and (
                    reports.date between overrides.date and overrides.last_session
                    or reports.quoted_on between overrides.quoted_on and overrides.last_day
                )
        )
    group by reports.date, reports.company_id, reports.vendor
),

set_prices as (
    select
        calendar.date,
        overrides.company_id,
        overrides.vendor,
        arg_max(overrides.price, overrides.quoted_on) as price,
        max(overrides.quoted_on) as quoted_on
    from overrides
    inner join {{ ref('calendar') }} as calendar
        on calendar.date between overrides.date and overrides.last_session
    where
        overrides.action = 'set_price'
        and calendar.date = calendar.session
        and calendar.date between {{ var('start_date') }} and {{ var('end_date') }}
    group by calendar.date, overrides.company_id, overrides.vendor
)

select
    coalesce(set_prices.date, accepted.date) as date,
    coalesce(set_prices.company_id, accepted.company_id) as company_id,
    coalesce(set_prices.vendor, accepted.vendor) as vendor,
    coalesce(set_prices.price, accepted.price) as price,
    accepted.market_cap,
    coalesce(set_prices.quoted_on, accepted.quoted_on) as quoted_on,
    set_prices.price is not null as overridden
from accepted
full join set_prices
    on
        accepted.date = set_prices.date
        and accepted.company_id = set_prices.company_id
        and accepted.vendor = set_prices.vendor
