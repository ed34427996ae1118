-- What each member earned from each of the closes in `edges` to the next, in millionths of the level at the
-- first of the two. `steps` are places in `edges`, from 0. The page adds them up over any period.
-- Grain: index_id, company_id.
with edges as (
    select
        unnest({{ var('edges') }}::date[]) as date,
        generate_subscripts({{ var('edges') }}::date[], 1) - 1 as step
),

days as (
    select
        calendar.date,
        edges.step,
        edges.date as start_date
    from {{ ref('calendar') }} as calendar
    asof join edges on calendar.date > edges.date
),

earned as (
    select
        contributions.index_id,
        contributions.company_id,
        days.step,
        days.start_date,
        sum(contributions.points) as points
    from {{ ref('index_contributions') }} as contributions
    inner join days on contributions.date = days.date
    group by contributions.index_id, contributions.company_id, days.step, days.start_date
)

select
    earned.index_id,
    earned.company_id,
    list(earned.step order by earned.step) as steps,
    list(round(1e6 * earned.points / levels.level) order by earned.step) as millionths
from earned
inner join {{ ref('index_levels') }} as levels
    on earned.index_id = levels.index_id and earned.start_date = levels.date
where levels.level > 0
group by earned.index_id, earned.company_id
order by earned.index_id, earned.company_id
