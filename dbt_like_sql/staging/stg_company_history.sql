-- Each row of companies, in force from valid_from to the day before valid_before.
-- Grain: company_id, valid_from.
select
    company_id,
    name,
    country,
    sector,
    if(row_number() over history = 1, date '0001-01-01', date) as valid_from,
    coalesce(lead(date) over history, date '9999-12-31') as valid_before
from {{ source('raw', 'companies') }}
where not superseded
window history as (partition by company_id order by date nulls first)
