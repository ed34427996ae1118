-- One company's line in each index's latest pro forma that is out on `date`, and has not traded yet.
-- Grain: index_id.
select
    index_id,
    data_date,
    pro_forma_date,
    review_close,
    effective_date,
    change,
    selected,
    rank,
    weight,
    base_weight,
    rule,
    reason,
    was_member
from {{ ref('pro_forma') }}
where company_id = {{ var('company_id') }} and date <= {{ var('date') }} and review_close > {{ var('date') }}
qualify row_number() over (partition by index_id order by date desc) = 1
