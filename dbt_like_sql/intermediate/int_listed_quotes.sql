-- Closes up to end_date, each with its currency.
-- Grain: date, security_id.
select
    prices.date,
    prices.security_id,
    prices.close,
    prices.volume,
    terms.currency,
    prices.source_file,
    prices.source_row
from {{ ref('stg_listed_prices') }} as prices
inner join {{ ref('int_listed_terms') }} as terms
    on
        prices.security_id = terms.security_id
        and prices.date >= terms.valid_from
        and prices.date < terms.valid_before
where prices.date <= {{ var('end_date') }}
