-- The days under each index's decline, if it has one that is still in force.
-- Grain: index_id, date.
select
    series.index_id,
    series.date,
    series.level,
    series.total_return,
    series.net_return,
    series.scale,
    series.is_declined
from {{ ref('declined_series') }} as series
inner join {{ ref('restatement_decisions') }} as decisions
    on series.restatement_id = decisions.restatement_id and series.index_id = decisions.index_id
where decisions.superseded_at is null
