-- For each feed of prices: the first business day with data for its indexes, and the last with prices,
-- up to today.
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
        min(date) as first_date,
        max(date) as last_date
    from {{ source('raw', 'listed_prices') }}
    where date <= {{ var('today') }}
)

select
    dates.feed,
    opening.session as first_day,
    closing.session as last_day
from dates
inner join {{ ref('calendar') }} as opening on dates.first_date = opening.date
inner join {{ ref('calendar') }} as closing on dates.last_date = closing.date
