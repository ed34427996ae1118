-- The moves that the rules on members and on levels judge, after previous_date. `measure` is:
--   member   a member's value, with its exit's terms and the day's dividend, where it moves by min_factor
--   reports  the same, if its filtered price had gone all the way to the day's reports
--   price    its price alone, or its exit's, where that moves by impossible_factor and no exit explains it
--   level    the level or the total return, where it moves by min_level_move; with the main member
-- Grain: index_id, date, measure, company_id; `price` may have a row for the quote and one for the exit.
with members as materialized (
    select
        *,
        if(
            abs(total_basis_points) > abs(level_basis_points) + 1e-6, total_basis_points, level_basis_points
        ) as basis_points
    from {{ ref('member_moves') }}
),

measured as (
    select
        index_id,
        date,
        company_id,
        unnest(['member', 'reports', 'price', 'price']) as measure,
        unnest([value_factor, reports_factor, price_factor, exit_factor]) as factor,
        unnest([basis_points, reports_basis_points, price_basis_points, exit_basis_points]) as basis_points,
        unnest([false, false, may_collapse, true]) as may_collapse
    from members
),

judged as (
    select
        *,
        if(measure = 'price', {{ var('impossible_factor') }}, {{ var('min_factor') }}) * (1 - 1e-5) as edge
    from measured
)

select
    index_id,
    date,
    measure,
    company_id,
    round(factor, 6) as factor,
    round(basis_points, 2) as basis_points
from judged
where factor >= edge or (factor <= 1 / edge and not may_collapse)
union all
select
    levels.index_id,
    levels.date,
    'level' as measure,
    arg_max(largest.company_id, abs(largest.basis_points)) as company_id,
    round(arg_max(largest.value_factor, abs(largest.basis_points)), 6) as factor,
    round(levels.basis_points, 2) as basis_points
from {{ ref('level_moves') }} as levels
left join members as largest
    on
        levels.index_id = largest.index_id
        and levels.date = largest.date
        and largest.basis_points / levels.basis_points > 0.5
where abs(levels.basis_points) >= 1e4 * {{ var('min_level_move') }} - 0.01
group by levels.index_id, levels.date, levels.basis_points
