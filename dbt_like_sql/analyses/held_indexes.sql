-- Each open hold on each index, with the first level that it holds and the members that moved.
-- Grain: hold_id, index_id.
select
    holds.hold_id,
    moves.index_id,
    holds.cause,
    min(moves.date) as date,
    arg_min(moves.level, moves.date) as level,
    list(distinct moves.company_id order by moves.company_id) as company_ids
from {{ ref('holds') }} as holds
inner join {{ ref('hold_moves') }} as moves on holds.hold_id = moves.hold_id
where holds.status = 'open'
group by holds.hold_id, moves.index_id, holds.cause
order by holds.hold_id, moves.index_id
