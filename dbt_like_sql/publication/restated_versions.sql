-- The rows that one restatement adds to the ledger for the given indexes: the next version of each level
-- that it changes.
-- Grain: date, index_id.
with published as (
    select * from {{ ref('published_levels') }}
    qualify version = max(version) over (partition by index_id, date)
)

select
    levels.index_id,
    levels.date,
    levels.level,
    levels.total_return,
    levels.net_return,
    coalesce(published.version, 0) + 1 as version,
    levels.restatement_id
from {{ ref('restatement_levels') }} as levels
left join published on levels.index_id = published.index_id and levels.date = published.date
where
    levels.restatement_id = {{ var('number') }}
    and list_contains({{ var('indexes') }}::varchar[], levels.index_id)
    and (
        levels.level is distinct from published.level
        or levels.total_return is distinct from published.total_return
        or levels.net_return is distinct from published.net_return
    )
order by levels.date, levels.index_id
