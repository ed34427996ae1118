-- Post-money valuations by business day; of several, the latest-dated.
-- Grain: date, company_id.
select
    date,
    company_id,
    arg_max(post_money, quoted_on) as post_money
from {{ ref('stg_funding_rounds') }}
group by date, company_id
