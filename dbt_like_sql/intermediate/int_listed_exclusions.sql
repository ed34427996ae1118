-- The exclusions from one index. `company_id` may name a security or its issuer.
-- Grain: the override.
select
    date,
    company_id,
    case when until is not null then greatest(date, until) end as until,
    reason
from {{ ref('stg_overrides') }}
where action = 'exclude' and coalesce(index_id = {{ var('index_id') }}, true)
order by reason desc
