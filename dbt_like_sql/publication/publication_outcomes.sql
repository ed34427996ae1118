-- What has happened to each index from the moment `since` on: days published for the first time, corrections
-- published, and the proposal and holds that were opened and still stand. `number` is their id.
-- Grain: outcome, index_id, number.
with days as (
    select
        if(restatement_id is null, 'published', 'corrected') as outcome,
        index_id,
        restatement_id as number,
        date
    from {{ ref('published_levels') }}
    where published_at >= {{ var('since') }}
    union all
    select
        'proposed' as outcome,
        levels.index_id,
        levels.restatement_id as number,
        levels.date
    from {{ ref('proposed_levels') }} as levels
    inner join {{ ref('restatements') }} as restatements
        on levels.restatement_id = restatements.restatement_id
    where restatements.proposed_at >= {{ var('since') }}
    union all
    select distinct
        'held' as outcome,
        moves.index_id,
        holds.hold_id as number,
        holds.date
    from {{ ref('holds') }} as holds
    inner join {{ ref('hold_moves') }} as moves on holds.hold_id = moves.hold_id
    where holds.status = 'open' and holds.raised_at >= {{ var('since') }}
)

select
    outcome,
    index_id,
    number,
    min(date) as first_day,
    max(date) as last_day,
    count(*) as days
from days
group by all
order by all
