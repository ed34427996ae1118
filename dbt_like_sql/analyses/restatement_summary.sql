-- What each restatement does to each index: its days, its largest change, and what was decided for it.
-- Grain: index_id, restatement_id.
select
    levels.index_id,
    restatements.restatement_id,
    coalesce(decisions.status, restatements.status) as status,
    restatements.proposed_at,
    restatements.cause,
    coalesce(decisions.decided_by, restatements.decided_by) as decided_by,
    coalesce(decisions.reason, restatements.reason) as reason,
    min(levels.date) as first_date,
    max(levels.date) as last_date,
    count(*) as days,
    arg_max(levels.basis_points, abs(levels.basis_points)) as basis_points
from {{ ref('restatements') }} as restatements
inner join {{ ref('restatement_levels') }} as levels on restatements.restatement_id = levels.restatement_id
left join {{ ref('restatement_decisions') }} as decisions
    on levels.restatement_id = decisions.restatement_id and levels.index_id = decisions.index_id
group by all
order by levels.index_id, restatements.restatement_id
