-- Each company as it is last described.
-- Grain: company_id.
select
    company_id,
    name,
    country,
    sector
from {{ ref('stg_company_history') }}
where valid_before = date '9999-12-31'
