-- Each index's latest published level, with its move since the published level before.
-- Grain: index_id.
with latest as (
    select
        index_id,
        max(date) as date,
        arg_max(level, date, 2) as levels
    from {{ ref('latest_versions') }}
    where level is not null
    group by index_id
)

select
    listed.index_id,
    listed.name,
    listed.kind,
    listed.end_date,
    latest.date,
    latest.levels[1] as level,
    latest.levels[1] / nullif(latest.levels[2], 0) - 1 as move,
    latest.date < listed.launch_date as back_test
from {{ ref('indexes') }} as listed
left join latest on listed.index_id = latest.index_id
order by listed.index_id
