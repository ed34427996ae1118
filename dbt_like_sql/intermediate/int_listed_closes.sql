-- The closes that are in force on some day from first_day to end_date: each security's latest on or before
-- first_day, and all later ones.
-- Grain: date, security_id.
with latest as (
    select
        security_id,
        max(date) as date
    from {{ ref('stg_listed_prices') }}
    where date <= {{ var('first_day') }}
    group by security_id
)

select
    quotes.date,
    quotes.security_id,
    quotes.close,
    quotes.currency
from {{ ref('int_listed_quotes') }} as quotes
left join latest on quotes.security_id = latest.security_id and quotes.date = latest.date
where quotes.date > {{ var('first_day') }} or latest.date is not null
