-- Each factor's mean over the business days of (date - window_months, date]. A day with no activity,
-- or before the company was known, counts as zero. Sums are exact, so a day calculated alone equals
-- the same day in a backfill.
-- Grain: date, company_id.
-- The linter cannot parse a window frame whose size is a column.
-- noqa: disable=PRS,LT02
with days as (
    select
        today.date,
        today.ordinal - coalesce(window_edge.ordinal, 0) as window_days,
        today.ordinal - coalesce(share_edge.ordinal, 0) as share_days
    from {{ ref('calendar') }} as today
    left join {{ ref('calendar') }} as window_edge
        on window_edge.date = (today.date - to_months({{ var('window_months') }}))::date
    left join {{ ref('calendar') }} as share_edge
        on share_edge.date = (today.date - to_days({{ var('two_sided_days') }}))::date
    where
        today.date = today.session
        and today.date between {{ var('lookback_date') }} and {{ var('end_date') }}
),

activity as (
    select * from {{ ref('int_daily_activity') }}
    where date between {{ var('lookback_date') }} and {{ var('end_date') }}
),

-- The windows are the costly part, so a company with no activity in reach goes around them.
companies as (
    select
        known.*,
        known.company_id in (select activity.company_id from activity) as seen
    from {{ ref('int_known_companies') }} as known
),

daily as (
    select
        days.date,
        companies.company_id,
        days.window_days,
        days.share_days,
        activity.trade_volume,
        activity.order_volume,
        activity.contributors,
        (activity.bid_count > 0 and activity.ask_count > 0)::integer as two_sided,
        (
            activity.trade_volume > 0
            or activity.order_volume > 0
            or activity.bid_count > 0
            or activity.ask_count > 0
        )::integer as active
    from days
    inner join companies on days.date >= companies.first_seen and companies.seen
    left join activity on days.date = activity.date and companies.company_id = activity.company_id
),

shares as (
    select
        *,
        (
            1e15 * sum(two_sided) over (
                partition by company_id order by date rows between share_days - 1 preceding and current row
            )::bigint / share_days
        )::bigint as two_sided_share_e15
    from daily
    qualify date > {{ var('start_date') }} - to_months({{ var('window_months') }})
)

select
    date,
    company_id,
    coalesce(sum(trade_volume) over recent, 0)::double / window_days as trade_volume,
    coalesce(sum(order_volume) over recent, 0)::double / window_days as order_volume,
    coalesce(sum(two_sided_share_e15) over recent, 0)::double / window_days / 1e15 as two_sided_share,
    coalesce(sum(contributors) over recent, 0)::double / window_days as contributors,
    coalesce(sum(active) over recent, 0) > 0 as active
from shares
window recent as (
    partition by company_id order by date rows between window_days - 1 preceding and current row
)
qualify date >= {{ var('start_date') }}
union all
select
    days.date,
    companies.company_id,
    0 as trade_volume,
    0 as order_volume,
    0 as two_sided_share,
    0 as contributors,
    false as active
from days
inner join companies on days.date >= companies.first_seen and not companies.seen
where days.date >= {{ var('start_date') }}
