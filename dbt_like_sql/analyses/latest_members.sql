-- Each index's members at its close in report_closes, the largest first, with the day each last joined.
-- Grain: index_id, company_id.
with latest as (
    select * from {{ ref('report_closes') }}
),

joins as (
    select
        events.index_id,
        events.company_id,
        max(events.date) as joined
    from {{ ref('index_events') }} as events
    inner join latest on events.index_id = latest.index_id
    where events.event = 'joined' and events.date <= latest.date
    group by events.index_id, events.company_id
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
