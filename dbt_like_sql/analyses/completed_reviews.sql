-- Each completed review, with its members and its one-way turnover. An index's first has no turnover.
-- Grain: index_id, date (the review close).
select
    selections.index_id,
    selections.review_close as date,
    selections.effective_date,
    count_if(selections.selected)::integer as members,
    any_value(traded.turnover) as turnover
from {{ ref('selections') }} as selections
left join {{ ref('review_turnover') }} as traded
    on selections.index_id = traded.index_id and selections.review_close = traded.review_close
group by selections.index_id, selections.review_close, selections.effective_date
