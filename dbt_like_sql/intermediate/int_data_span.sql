-- The first business day with prices or activity, and the last with prices, up to today.
-- Grain: one row.
with dates as (
    select
        least(
            (select min(prices.date) from {{ source('raw', 'vendor_prices') }} as prices),
            (select min(activity.date) from {{ source('raw', 'market_activity') }} as activity),
            (
                select min(overrides.date) from {{ source('raw', 'overrides') }} as overrides
                where overrides.action = 'set_price'
            )
        ) as first_date,
        (
            select max(prices.date) from {{ source('raw', 'vendor_prices') }} as prices
            where prices.date <= {{ var('today') }}
        ) as last_date
)

select
    max(calendar.session) filter (where calendar.date = dates.first_date) as first_day,
    max(calendar.session) filter (where calendar.date = dates.last_date) as last_day
from dates
cross join {{ ref('calendar') }} as calendar
