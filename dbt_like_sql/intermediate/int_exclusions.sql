-- The `exclude` and `remove` overrides, each for one index or, with no index_id, for all. In a listed index,
-- company_id may name a security or its issuer.
-- Grain: the override.
select
    date as first_day,
    greatest(date, coalesce(until, date '9999-12-31')) as last_day,
    company_id,
    reason,
    index_id,
    action = 'remove' as removes,
    price
from {{ ref('stg_overrides') }}
where action in ('exclude', 'remove')
order by first_day, company_id, index_id nulls first
