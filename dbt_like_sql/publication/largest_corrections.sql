-- The level that a restatement changes most in each index, before and after. Empty: none, or withdrawn.
-- Grain: index_id.
select
    index_id,
    date,
    published_level,
    level
from {{ ref('restatement_levels') }}
where restatement_id = {{ var('number') }}
qualify row_number() over (partition by index_id order by abs(basis_points) desc nulls last, date desc) = 1
