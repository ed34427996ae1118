-- The largest members of each index after the close of its latest published day, and how many it has in all.
-- Grain: index_id, company_id.
with latest as (
    select
        index_id,
        max(date) as date
    from {{ ref('published_levels') }}
    where level is not null
    group by index_id
)

select
    members.index_id,
    members.date,
    count(*) over (partition by members.index_id) as members,
    members.company_id,
    members.weight,
    members.price
from {{ ref('index_constituents') }} as members
inner join latest on members.index_id = latest.index_id and members.date = latest.date
qualify
    row_number() over (partition by members.index_id order by members.weight desc, members.company_id asc)
    <= {{ var('most') }}
order by members.index_id asc, members.weight desc, members.company_id asc
