-- Each index's last review by its close in report_closes.
-- Grain: index_id.
select
    selections.index_id,
    max(selections.review_close) as review_close,
    max(selections.effective_date) as effective_date,
    arg_max(selections.data_date, selections.review_close) as data_date
from {{ ref('selections') }} as selections
inner join {{ ref('report_closes') }} as closes on selections.index_id = closes.index_id
where selections.review_close <= closes.date
group by selections.index_id
