-- The display name of everything that an index can hold.
-- Grain: company_id.
with names as (
    select
        company_id,
        name,
        date '9999-12-31' as date
    from {{ ref('stg_companies') }}
    union all
    select
        security_id as company_id,
        name,
        date
    from {{ source('raw', 'listed_securities') }}
    where not superseded
)

select
    company_id,
    arg_max(name, date) as name
from names
group by company_id
