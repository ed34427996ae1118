-- What each restatement does to each index, and what was decided for that index. An empty status or number
-- selects them all.
-- Grain: restatement_id, index_id.
select
    restatements.restatement_id,
    coalesce(decisions.status, restatements.status) as status,
    levels.index_id,
    min(levels.date) as first_day,
    max(levels.date) as last_day,
    count(*) as days,
    count(*) - count(levels.level) as withdrawn,
    round(arg_max(levels.basis_points, abs(levels.basis_points)), 2) as largest_basis_points,
    restatements.cause,
    coalesce(decisions.reason, restatements.reason) as reason,
    coalesce(decisions.decided_by, restatements.decided_by) as decided_by,
    restatements.proposed_at,
    coalesce(decisions.decided_at, restatements.decided_at) as decided_at,
    restatements.status as restatement_status
from {{ ref('restatements') }} as restatements
inner join {{ ref('restatement_levels') }} as levels on restatements.restatement_id = levels.restatement_id
left join {{ ref('restatement_decisions') }} as decisions
    on levels.restatement_id = decisions.restatement_id and levels.index_id = decisions.index_id
where
    coalesce(coalesce(decisions.status, restatements.status) = {{ var('status') }}, true)
    and coalesce(restatements.restatement_id = {{ var('number') }}, true)
group by all
order by restatements.restatement_id, levels.index_id
