-- The announced reviews that trade after their index's launch.
-- Grain: index_id, effective_date.
select distinct
    pro_forma.index_id,
    pro_forma.effective_date,
    pro_forma.date as announced_on,
    pro_forma.review_close,
    coalesce(pro_forma.review_close <= progress.published_through, false) as has_traded,
    coalesce(pro_forma.date >= progress.calculated_from, false) as has_level
from {{ ref('pro_forma') }} as pro_forma
inner join {{ ref('indexes') }} as indexes on pro_forma.index_id = indexes.index_id
left join {{ ref('publication_progress') }} as progress on pro_forma.index_id = progress.index_id
where pro_forma.review_close > indexes.launch_date
order by announced_on, pro_forma.index_id
