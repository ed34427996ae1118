-- The levels of the open restatement, for those of its indexes that are not decided yet.
-- Grain: index_id, date.
select
    levels.restatement_id,
    levels.index_id,
    levels.date,
    levels.published_level,
    levels.level,
    levels.total_return,
    levels.net_return,
    levels.basis_points
from {{ ref('restatement_levels') }} as levels
inner join {{ ref('restatements') }} as restatements on levels.restatement_id = restatements.restatement_id
anti join {{ ref('restatement_decisions') }} as decisions
    on levels.restatement_id = decisions.restatement_id and levels.index_id = decisions.index_id
where restatements.status = 'proposed'
