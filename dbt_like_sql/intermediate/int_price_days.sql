-- The latest `days` business days from start_date to today on which each feed of prices has rows that count,
-- as places in the calendar. A vendor's rows count from `firsts` to `lasts`; `in_use` says that an index then
-- uses them.
-- Grain: feed, place.
with listings as (
    select
        unnest({{ var('vendors') }}::varchar[]) as vendor,
        unnest({{ var('firsts') }}::date[]) as first_day,
        unnest({{ var('lasts') }}::date[]) as last_day,
        unnest({{ var('in_use') }}::boolean[]) as in_use
),

deliveries as (
    select
        date,
        vendor,
        count(*) as row_count
    from {{ source('raw', 'vendor_prices') }}
    where date between {{ var('start_date') }} and {{ var('today') }} and not superseded
    group by date, vendor
),

counts as (
    select
        'vendor_prices' as feed,
        calendar.ordinal - (calendar.date = calendar.session)::int as place,
        deliveries.row_count,
        listings.in_use
    from deliveries
    inner join {{ ref('calendar') }} as calendar on deliveries.date = calendar.date
    inner join listings
        on
            deliveries.vendor = listings.vendor
            and calendar.session between listings.first_day and listings.last_day
    union all
    -- A foreign close on one of our holidays does not open the next business day.
    select
        'listed_prices' as feed,
        calendar.ordinal - 1 as place,
        count(*) as row_count,
        true as in_use
    from {{ ref('stg_listed_prices') }} as closes
    inner join {{ ref('calendar') }} as calendar on closes.date = calendar.date
    where closes.date between {{ var('start_date') }} and {{ var('today') }}
    group by calendar.ordinal
)

select
    feed,
    place,
    sum(row_count)::bigint as row_count,
    bool_or(in_use) as in_use
from counts
group by feed, place
qualify row_number() over (partition by feed order by place desc) <= {{ var('days') }}
order by feed, place
