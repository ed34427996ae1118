-- From start_date to end_date, each day that is the `days`-th business day running without a close: of a
-- security that has not left the market, or of a company in the lock-up after its IPO. The listed prices end
-- on listed_through.
-- Grain: date, company_id, vendor.
with ipos as (
    select
        date,
        company_id,
        date + coalesce(lockup_days, {{ var('lockup_days') }})::int as last_day
    from {{ ref('stg_corporate_actions') }}
    where action = 'ipo'
),

first_exits as (
    select
        security_id,
        min(date) as date
    from {{ ref('stg_listed_actions') }}
    where action in ('acquisition', 'delisting', 'bankruptcy')
    group by security_id
),

-- The day before an IPO stands for a close, so that the days are counted from the IPO.
closes as (
    select
        ipos.company_id,
        '(public)' as vendor,
        ipos.date - 1 as date,
        ipos.last_day,
        'its IPO on ' || ipos.date as since
    from ipos
    union all
    select
        ipos.company_id,
        '(public)' as vendor,
        prices.date,
        ipos.last_day,
        prices.date::varchar as since
    from {{ ref('stg_public_prices') }} as prices
    inner join ipos on prices.company_id = ipos.company_id and prices.date between ipos.date and ipos.last_day
    union all
    select
        prices.security_id as company_id,
        '(listed)' as vendor,
        prices.date,
        least(first_exits.date - 1, {{ var('listed_through') }}::date) as last_day,
        prices.date::varchar as since
    from {{ ref('stg_listed_prices') }} as prices
    left join first_exits on prices.security_id = first_exits.security_id
),

gaps as (
    select
        closes.*,
        calendar.ordinal + {{ var('days') }} as due,
        lead(closes.date) over series as next_date
    from closes
    inner join {{ ref('calendar') }} as calendar on closes.date = calendar.date
    where closes.date between {{ var('first_day') }} and {{ var('end_date') }}
    window series as (partition by closes.company_id, closes.vendor order by closes.date)
)

select
    days.date,
    gaps.company_id,
    gaps.vendor,
    min(gaps.since) as since
from gaps
inner join {{ ref('calendar') }} as days on gaps.due = days.ordinal
where
    days.date = days.session
    and days.date between {{ var('start_date') }} and least({{ var('end_date') }}, gaps.last_day)
    and coalesce(gaps.next_date > days.date, true)
group by days.date, gaps.company_id, gaps.vendor
