-- The names given so far for the open holds and the proposed restatement, where more are needed.
-- Grain: decision, number, index_id, given_by.
with undecided as (
    select distinct
        restatement_id,
        index_id
    from {{ ref('proposed_levels') }}
)

select distinct
    given.decision,
    given.number,
    given.index_id,
    given.given_by,
    given.reason
from {{ ref('approvals') }} as given
left join {{ ref('holds') }} as holds on given.decision = 'released' and given.number = holds.hold_id
left join undecided on given.number = undecided.restatement_id and given.index_id = undecided.index_id
where holds.status = 'open' or undecided.index_id is not null
order by all
