-- The business days from start_date on which each vendor reported anything, as places in the calendar.
-- The listed prices count as one vendor. A row dated on a Saturday counts on Monday, but is no sign that
-- Monday's file has come, so it is left out. An empty vendor selects them all.
-- Grain: vendor.
with days as (
    select distinct
        vendor,
        date
    from {{ source('raw', 'vendor_prices') }}
    where date >= {{ var('start_date') }}
    union distinct
    select
        'listed_prices' as vendor,
        date
    from {{ source('raw', 'listed_prices') }}
    where date >= {{ var('start_date') }}
)

select
    days.vendor,
    list(calendar.ordinal - 1 order by calendar.ordinal) as positions
from days
inner join {{ ref('calendar') }} as calendar on days.date = calendar.date
where calendar.date = calendar.session and coalesce(days.vendor = {{ var('vendor') }}::varchar, true)
group by days.vendor
