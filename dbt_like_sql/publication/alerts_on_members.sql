-- The price alerts from start_date on, with the indexes that held the company before or after that day's
-- close. Alerts on members and on revived companies come first, among those the jumps, and then the latest.
-- Grain: date, company_id, vendor, kind.
with alerts as (
    select * from {{ ref('price_alerts') }}
    where date >= {{ var('start_date') }}
),

days as (
    select
        date,
        lag(date) over (order by date) as day_before
    from {{ ref('calendar') }}
    where date = session
),

closes as (
    select
        alerts.date,
        alerts.company_id,
        unnest([alerts.date, days.day_before]) as close
    from alerts
    inner join days on alerts.date = days.date
),

held as (
    select
        closes.date,
        closes.company_id,
        string_agg(distinct members.index_id, ', ' order by members.index_id) as indexes
    from closes
    inner join {{ ref('index_constituents') }} as members
        on closes.company_id = members.company_id and closes.close = members.date
    group by closes.date, closes.company_id
)

select
    alerts.date,
    alerts.company_id,
    alerts.vendor,
    alerts.kind,
    alerts.message,
    held.indexes
from alerts
left join held on alerts.date = held.date and alerts.company_id = held.company_id
order by
    held.indexes is null and alerts.kind <> 'revived' asc,
    alerts.kind <> 'jump' asc,
    alerts.date desc,
    alerts.company_id asc,
    alerts.vendor asc,
    alerts.kind asc
