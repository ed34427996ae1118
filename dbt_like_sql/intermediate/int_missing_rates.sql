-- For each currency, the first close after first_day that has no rate.
-- Grain: currency.
select
    quotes.date,
    quotes.security_id,
    quotes.currency,
    quotes.source_file,
    quotes.source_row
from {{ ref('int_listed_quotes') }} as quotes
left join {{ ref('int_usd_rates') }} as rates on quotes.date = rates.date and quotes.currency = rates.currency
where quotes.date > {{ var('first_day') }} and rates.usd_rate is null
qualify row_number() over (partition by quotes.currency order by quotes.date, quotes.security_id) = 1
order by quotes.currency
