-- What each hold stops. An empty status or number selects them all.
-- Grain: hold_id, index_id, rule, company_id, vendor.
select
    holds.hold_id,
    holds.status,
    moves.index_id,
    moves.date,
    moves.rule,
    moves.company_id,
    moves.factor,
    moves.basis_points,
    moves.level,
    moves.vendor,
    holds.cause,
    holds.raised_at,
    holds.decided_at,
    holds.decided_by,
    holds.reason
from {{ ref('holds') }} as holds
inner join {{ ref('hold_moves') }} as moves on holds.hold_id = moves.hold_id
where
    coalesce(holds.status = {{ var('status') }}, true)
    and coalesce(holds.hold_id = {{ var('number') }}, true)
order by holds.hold_id asc, moves.index_id asc, moves.rule <> 'member' asc, abs(moves.basis_points) desc
