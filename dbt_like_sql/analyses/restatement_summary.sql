-- What each restatement does to each index: its days, and its largest change.
-- Grain: index_id, restatement_id.
select
    levels.index_id,
    restatements.restatement_id,
    restatements.status,
    restatements.proposed_at,
    restatements.cause,
    restatements.decided_by,
    restatements.reason,
    min(levels.date) as first_date,
    max(levels.date) as last_date,
    count(*) as days,
    arg_max(levels.basis_points, abs(levels.basis_points)) as basis_points
from {{ ref('restatements') }} as restatements
inner join {{ ref('restatement_levels') }} as levels on restatements.restatement_id = levels.restatement_id
group by all
order by levels.index_id, restatements.restatement_id
