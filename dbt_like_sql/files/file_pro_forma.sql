-- The reviews announced from start_date to end_date: members, weights, additions and deletions.
-- Whoever joins or leaves has its latest open alerts, as of the announcement. An alert's text starts with
-- its date.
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
    pro_forma.reason,
    array_to_string(
        list_filter(
            open_alerts.alerts,
            lambda alert: left(alert, 10) <= pro_forma.date::varchar  -- noqa: RF02
        )[:20],
        ' | '
    ) as alerts
from {{ ref('pro_forma') }} as pro_forma
left join {{ ref('int_names') }} as names on pro_forma.company_id = names.company_id
left join {{ ref('open_alerts') }} as open_alerts
    on pro_forma.company_id = open_alerts.company_id and pro_forma.change <> 'stays'
where pro_forma.date between {{ var('start_date') }} and {{ var('end_date') }}
order by pro_forma.index_id, pro_forma.effective_date, pro_forma.rank nulls last, pro_forma.company_id
