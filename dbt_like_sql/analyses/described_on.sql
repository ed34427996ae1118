-- How each company and listed security is described on `date`: by its latest row, or else by its first.
-- Without a feed of descriptions they are those in the prices. A security's sector is its classification.
-- Grain: company_id, listed.
with companies as (
    select
        company_id,
        name,
        country,
        sector,
        false as listed
    from {{ ref('stg_company_history') }}
    where
        valid_from <= {{ var('date') }}
        and ({{ var('date') }} < valid_before or valid_before = date '9999-12-31')
),

securities as (
    select
        security_id as company_id,
        coalesce(name, security_id) as name,
        listing_country as country,
        classification as sector,
        true as listed
    from {{ source('raw', 'listed_securities') }}
    where not superseded
    qualify
        row_number() over (
            partition by security_id order by date > {{ var('date') }}, abs(date - {{ var('date') }})
        ) = 1
)

select * from companies
union all
select * from securities
union all
select distinct
    prices.company_id,
    prices.company_id as name,
    null as country,
    null as sector,
    false as listed
from {{ source('raw', 'vendor_prices') }} as prices
where not exists (select 1 from companies)
union all
select distinct
    prices.security_id as company_id,
    prices.security_id as name,
    null as country,
    null as sector,
    true as listed
from {{ source('raw', 'listed_prices') }} as prices
where not exists (select 1 from securities)
order by listed, company_id
