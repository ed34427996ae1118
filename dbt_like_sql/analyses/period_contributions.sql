-- Each member's index points since the close that starts each period, and their share of the level then.
-- The three lists are read side by side.
-- Grain: index_id, period, company_id.
with periods as (
    select
        unnest({{ var('indexes') }}::varchar[]) as index_id,
        unnest({{ var('periods') }}::varchar[]) as period,
        unnest({{ var('start_dates') }}::date[]) as date
)

select
    periods.index_id,
    periods.period,
    earned.company_id,
    sum(earned.points) as points,
    sum(earned.points) / nullif(any_value(levels.level), 0) as contribution
from periods
inner join {{ ref('index_levels') }} as levels
    on periods.index_id = levels.index_id and periods.date = levels.date
inner join {{ ref('index_contributions') }} as earned
    on periods.index_id = earned.index_id and periods.date < earned.date
group by periods.index_id, periods.period, earned.company_id
order by periods.index_id asc, periods.period asc, sum(earned.points) desc, earned.company_id asc
