-- The reviews announced from start_date to end_date: members, weights, additions and deletions.
-- Grain: index_id, effective_date, company_id.
select
    pro_forma.index_id,
    pro_forma.effective_date,
    pro_forma.pro_forma_date,
    pro_forma.data_date,
    pro_forma.company_id,
    names.name,
    pro_forma.change,
    pro_forma.rank,
    round(pro_forma.weight, 10) as weight,
    pro_forma.reason
from {{ ref('pro_forma') }} as pro_forma
left join {{ ref('int_names') }} as names on pro_forma.company_id = names.company_id
where pro_forma.date between {{ var('start_date') }} and {{ var('end_date') }}
order by pro_forma.index_id, pro_forma.effective_date, pro_forma.rank nulls last, pro_forma.company_id
