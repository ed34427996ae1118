-- The levels that the report's tables are made from. With `published`, they are the ledger's latest versions,
-- except for an index that has never published. Otherwise they are the calculated ones.
-- Grain: index_id, date.
with latest_versions as (
    select
        index_id,
        date,
        level,
        total_return,
        net_return
    from {{ ref('published_levels') }}
    where {{ var('published') }}
    qualify version = max(version) over (partition by index_id, date)
),

shown as (
    select
        *,
        true as published
    from latest_versions
    where level is not null
    union all
    select
        levels.index_id,
        levels.date,
        levels.level,
        levels.total_return,
        levels.net_return,
        false as published
    from {{ ref('index_levels') }} as levels
    anti join latest_versions
        on levels.index_id = latest_versions.index_id and latest_versions.level is not null
)

select
    shown.*,
    levels.level as calculated,
    coalesce(levels.cash / nullif(levels.level * levels.divisor, 0), 0) as cash
from shown
left join {{ ref('index_levels') }} as levels on shown.index_id = levels.index_id and shown.date = levels.date
order by shown.index_id, shown.date
