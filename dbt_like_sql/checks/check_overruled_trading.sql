-- How many trades and orders do not count, because market_activity has a row for their company and day.
-- Grain: one row.
with events as (
    select
        date,
        company_id
    from {{ source('raw', 'trades') }}
    where not superseded and status is distinct from 'cancelled'
    union all
    select
        date,
        company_id
    from {{ source('raw', 'orders') }}
    where not superseded
),

supplied as (
    select distinct
        calendar.session,
        activity.company_id
    from {{ source('raw', 'market_activity') }} as activity
    inner join {{ ref('calendar') }} as calendar on activity.date = calendar.date
)

select count(*) as row_count
from events
inner join {{ ref('calendar') }} as calendar on events.date = calendar.date
inner join supplied on calendar.session = supplied.session and events.company_id = supplied.company_id
