-- Grain: date, security_id.
select
    date,
    security_id,
    company_id as issuer_id,
    listing_country,
    incorporation_country,
    currency,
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
