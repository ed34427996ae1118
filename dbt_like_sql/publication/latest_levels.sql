-- Each index's latest calculated level and return, its number of members, and what is published for that day.
-- Grain: index_id.
with latest as (
    select
        index_id,
        max(date) as date,
        arg_max(level, date, 2) as levels
    from {{ ref('index_levels') }}
    group by index_id
),

published as (
    select
        versions.index_id,
        arg_max_null(versions.level, versions.version) as level
    from {{ ref('published_levels') }} as versions
    semi join latest on versions.index_id = latest.index_id and versions.date = latest.date
    group by versions.index_id
)

select
    latest.index_id,
    latest.date,
    round(latest.levels[1], 2) as level,
    latest.levels[1] / nullif(latest.levels[2], 0) - 1 as day_return,
    count(members.company_id) as members,
    published.level as published_level
from latest
left join {{ ref('index_constituents') }} as members
    on latest.index_id = members.index_id and latest.date = members.date
left join published on latest.index_id = published.index_id
group by all
order by latest.index_id
