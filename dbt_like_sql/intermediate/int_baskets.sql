-- The members of every basket, each with its place in the files.
-- Grain: index_id, date, company_id.
select
    index_id,
    date,
    company_id,
    weight,
    units,
    source_file || ', row ' || source_row as place
from {{ ref('stg_baskets') }}
order by index_id, date, source_file, source_row
