-- These listed securities' closes, in the columns of chart_private_prices.
-- Grain: company, day.
with closes as (
    select
        prices.security_id,
        calendar.session,
        arg_max(prices.close, prices.date) as price
    from {{ source('raw', 'listed_prices') }} as prices
    inner join {{ ref('calendar') }} as calendar on prices.date = calendar.date
    where not prices.superseded and list_contains({{ var('ids') }}::varchar[], prices.security_id)
    group by prices.security_id, calendar.session
)

select
    list_position({{ var('ids') }}::varchar[], closes.security_id) - 1 as company,
    calendar.ordinal - 1 as day,
    5 as series,
    closes.price,
    0 as source
from closes
inner join {{ ref('calendar') }} as calendar on closes.session = calendar.date
where closes.session <= {{ var('end_date') }}
