-- For each feed of prices: the first business day with data for its indexes, and the last with any row,
-- up to today. That row may be a stray one: `stages/data_span.py` finds the last day with prices.
-- Grain: feed.
with dates as (
    select
        'vendor_prices' as feed,
        least(
            (select min(prices.date) from {{ source('raw', 'vendor_prices') }} as prices),
            (select min(activity.date) from {{ ref('stg_market_activity') }} as activity),
            (
                select min(overrides.date) from {{ source('raw', 'overrides') }} as overrides
                where overrides.action = 'set_price'
            )
        ) as first_date,
        (
            select max(prices.date) from {{ source('raw', 'vendor_prices') }} as prices
            where prices.date <= {{ var('today') }}
        ) as last_date
    union all
    select
        'listed_prices' as feed,
        min(prices.date) as first_date,
        -- A foreign close on one of our holidays does not open the next business day.
        (
            select max(days.date) from {{ ref('calendar') }} as days
            where
                days.date = days.session
                and days.date <= (
                    select max(closes.date) from {{ source('raw', 'listed_prices') }} as closes
                    where closes.date <= {{ var('today') }}
                )
        ) as last_date
    from {{ source('raw', 'listed_prices') }} as prices
)

select
    dates.feed,
    opening.session as first_day,
    closing.session as last_day
from dates
inner join {{ ref('calendar') }} as opening on dates.first_date = opening.date
inner join {{ ref('calendar') }} as closing on dates.last_date = closing.date
