-- Vendors' reports from start_date to end_date, after overrides. Of several that land on one business
-- day the latest-dated wins, and a set_price beats both a report and its rejection.
-- Grain: date, company_id, vendor.
with reports as not materialized (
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

rejections as (
    select * from overrides
    where action = 'reject_price'
),

unrejected as not materialized (
    select reports.*
    from reports
    anti join rejections
        on
            reports.company_id = rejections.company_id
            and coalesce(reports.vendor = rejections.vendor, true)
            and (
                reports.date between rejections.date and rejections.last_session
                or reports.quoted_on between rejections.quoted_on and rejections.last_day
            )
),

-- Only the few rows that are dated on a closed day can be beaten by another.
beaten as (
    select early.*
    from unrejected as early
    semi join unrejected as later
        on
            early.date = later.date
            and early.company_id = later.company_id
            and early.vendor = later.vendor
            and early.quoted_on < later.quoted_on
    where early.quoted_on < early.date
),

accepted as (
    select unrejected.*
    from unrejected
    anti join beaten
        on
            unrejected.quoted_on = beaten.quoted_on
            and unrejected.company_id = beaten.company_id
            and unrejected.vendor = beaten.vendor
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
