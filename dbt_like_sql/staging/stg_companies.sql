-- Grain: company_id.
select
    company_id,
    name,
    country,
    sector
from {{ source('raw', 'companies') }}
where not superseded
