-- The pro formas that have not traded by each index's close in report_closes. An index without levels is
-- taken to stand at last_date.
-- Grain: index_id, effective_date, company_id.
with latest as (
    select * from {{ ref('report_closes') }}
)

select
    coming.index_id,
    coming.data_date,
    coming.pro_forma_date,
    coming.review_close,
    coming.effective_date,
    coming.company_id,
    coming.change,
    coming.rank,
    coming.weight,
    coming.reason
from {{ ref('pro_forma') }} as coming
left join latest on coming.index_id = latest.index_id
where coming.review_close > coalesce(latest.date, {{ var('last_date') }})
order by
    coming.index_id asc, coming.effective_date asc, coming.change asc,
    round(coming.weight, 12) desc, coming.rank asc, coming.company_id asc
