-- The last business day, up to today, to which each vendor says that no report of its is missing.
-- Before the feed complete_through existed, `fetch nport` said so with a price from the vendor nport_through.
-- Grain: vendor.
with statements as (
    select
        feed.vendor,
        calendar.ordinal
    from {{ source('raw', 'complete_through') }} as feed
    inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
    where not feed.superseded
    union all
    select
        feed.vendor,
        calendar.ordinal + (calendar.date <> calendar.session)::int as ordinal
    from {{ source('raw', 'vendor_prices') }} as feed
    inner join {{ ref('calendar') }} as calendar on feed.date = calendar.date
    where feed.vendor = 'nport_through'
)

select
    statements.vendor,
    max(days.date) as date
from statements
inner join {{ ref('calendar') }} as days on statements.ordinal = days.ordinal
where days.date = days.session and days.date <= {{ var('today') }}
group by statements.vendor
