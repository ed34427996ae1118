-- Each index's members at its latest close, the largest first, with the day on which each last joined.
-- Grain: index_id, company_id.
with latest as (
    select
        index_id,
        max(date) as date
    from {{ ref('index_levels') }}
    group by index_id
),

joins as (
    select
        index_id,
        company_id,
        max(date) as joined
    from {{ ref('index_events') }}
    where event = 'joined'
    group by index_id, company_id
)

select
    held.index_id,
    held.date,
    held.company_id,
    held.weight,
    held.units,
    held.price,
    held.price_source,
    joins.joined,
    held.leaves_on,
    held.exit_action
from {{ ref('index_constituents') }} as held
inner join latest on held.index_id = latest.index_id and held.date = latest.date
left join joins on held.index_id = joins.index_id and held.company_id = joins.company_id
order by held.index_id asc, round(held.weight, 12) desc, held.company_id asc
