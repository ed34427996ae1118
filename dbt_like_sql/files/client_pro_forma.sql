-- The pro formas announced from start_date to end_date, with unrounded weights.
-- Grain: index_id, effective_date, company_id.
select
    issued.index_id,
    issued.effective_date,
    issued.company_id,
    issued.name,
    issued.change,
    pro_forma.weight,
    issued.alerts
from {{ ref('file_pro_forma') }} as issued
inner join {{ ref('pro_forma') }} as pro_forma
    on
        issued.index_id = pro_forma.index_id
        and issued.effective_date = pro_forma.effective_date
        and issued.company_id = pro_forma.company_id
order by issued.company_id
