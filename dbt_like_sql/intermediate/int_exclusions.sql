-- The `exclude` overrides of one index. In a listed index, company_id may name a security or its issuer.
-- Grain: the override.
select
    date as first_day,
    greatest(date, coalesce(until, date '9999-12-31')) as last_day,
    company_id,
    reason
from {{ ref('stg_overrides') }}
where action = 'exclude' and coalesce(index_id = {{ var('index_id') }}, true)
