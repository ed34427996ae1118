-- Without the feed, the securities are those in the prices, in USD.
-- Grain: date, security_id.
-- The linter does not know that a union by name fills missing columns with null.
-- noqa: disable=AM07
select
    date,
    security_id,
    coalesce(company_id, security_id) as issuer_id,
    listing_country,
    incorporation_country,
    coalesce(currency, 'USD') as currency,
    security_type,
    classification,
    primary_industry_pe,
    deals_10y,
    pe_investments,
    total_investments,
    total_assets,
    stage,
    ni_81_102,
    shares_outstanding,
    free_float,
    source_file,
    source_row
from {{ source('raw', 'listed_securities') }}
where not superseded
union all by name
select
    min(prices.date) as date,
    prices.security_id,
    prices.security_id as issuer_id,
    'USD' as currency
from {{ source('raw', 'listed_prices') }} as prices
where not exists (select 1 from {{ source('raw', 'listed_securities') }})
group by prices.security_id
