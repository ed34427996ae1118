-- The actions of private companies and of listed securities together, on the dates that their rows give.
-- Grain: source_file, source_row.
select
    false as is_listed,
    quoted_on as date,
    company_id as subject,
    action,
    amount,
    source_file,
    source_row
from {{ ref('stg_corporate_actions') }}
union all
select
    true as is_listed,
    quoted_on as date,
    security_id as subject,
    action,
    amount,
    source_file,
    source_row
from {{ ref('stg_listed_actions') }}
