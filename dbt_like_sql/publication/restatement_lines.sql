-- What each restatement does to each index. An empty status or number selects them all.
-- Grain: restatement_id, index_id.
select
    restatements.restatement_id,
    restatements.status,
    levels.index_id,
    min(levels.date) as first_day,
    max(levels.date) as last_day,
    count(*) as days,
    count(*) - count(levels.level) as withdrawn,
    round(arg_max(levels.basis_points, abs(levels.basis_points)), 2) as largest_basis_points,
    restatements.cause,
    restatements.reason,
    restatements.decided_by,
    restatements.proposed_at,
    restatements.decided_at
from {{ ref('restatements') }} as restatements
inner join {{ ref('restatement_levels') }} as levels on restatements.restatement_id = levels.restatement_id
where
    coalesce(restatements.status = {{ var('status') }}, true)
    and coalesce(restatements.restatement_id = {{ var('number') }}, true)
group by all
order by restatements.restatement_id, levels.index_id
