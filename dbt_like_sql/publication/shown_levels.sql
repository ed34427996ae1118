-- What a hold shows of the given days: the level that would be published, and its move.
-- Grain: index_id, date.
with days as (
    select unnest({{ var('days') }}::date[]) as date
)

select
    levels.index_id,
    levels.date,
    levels.level,
    coalesce(round(moves.basis_points, 2), 0) as basis_points
from {{ ref('publishable_levels') }} as levels
semi join days on levels.date = days.date
left join {{ ref('level_moves') }} as moves on levels.index_id = moves.index_id and levels.date = moves.date
where list_contains({{ var('indexes') }}::varchar[], levels.index_id)
