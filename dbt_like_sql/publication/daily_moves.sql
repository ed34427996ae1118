-- What the first two rules of holds look at, from start_date on: each member's move that shifts its index
-- by min_basis_points or more, and each day's move of the level if it is min_level_move or more.
-- previous_date is the business day before start_date.
-- Grain: index_id, date, rule, company_id.
with levels as (
    select
        index_id,
        date,
        level,
        lag(date) over days as day_before,
        nullif(lag(level) over days, 0) as level_before,
        level / nullif(lag(level) over days, 0) - 1 as price_move,
        total_return / nullif(lag(total_return) over days, 0) - 1 as total_move
    from {{ ref('index_levels') }}
    where date >= {{ var('previous_date') }}
    window days as (partition by index_id order by date)
),

contributions as (
    select
        parts.index_id,
        parts.date,
        parts.company_id,
        parts.cause,
        parts.price_factor as factor,
        1e4 * parts.points / levels.level_before as basis_points,
        levels.day_before,
        levels.level
    from {{ ref('index_contributions') }} as parts
    inner join levels on parts.index_id = levels.index_id and parts.date = levels.date
    where
        parts.date >= {{ var('start_date') }}
        and abs(1e4 * parts.points / levels.level_before) >= {{ var('min_basis_points') }} - 1e-9
),

exits as (
    select
        index_id,
        date,
        company_id,
        bool_or(list_contains({{ var('write_offs') }}::varchar[], event)) as is_write_off
    from {{ ref('index_events') }}
    where date >= {{ var('start_date') }} and list_contains({{ var('exits') }}::varchar[], event)
    group by index_id, date, company_id
),

leaving as (
    select * from {{ ref('index_constituents') }}
    where date >= {{ var('previous_date') }} and exit_action is not null
),

member_moves as (
    select
        moves.*,
        -- It exits today, is on its way out, or has its first close on the exchange.
        coalesce(
            moves.cause = 'exit'
            or exits.company_id is not null
            or yesterday.exit_action <> 'ipo'
            or (yesterday.price_source = 'model' and today.price_source = 'public_close'),
            false
        ) as is_exiting,
        -- The exit's own terms set the price, or it is being written off, so it may fall to anything.
        coalesce(
            moves.cause = 'exit'
            or today.price_source = 'ipo_price'
            or exits.is_write_off
            or list_contains({{ var('write_offs') }}::varchar[], yesterday.exit_action),
            false
        ) as may_collapse
    from contributions as moves
    left join exits
        on moves.index_id = exits.index_id and moves.date = exits.date and moves.company_id = exits.company_id
    left join leaving as today
        on moves.index_id = today.index_id and moves.date = today.date and moves.company_id = today.company_id
    left join leaving as yesterday
        on
            moves.index_id = yesterday.index_id
            and moves.day_before = yesterday.date
            and moves.company_id = yesterday.company_id
    where moves.factor is not null
),

-- Total return also moves with a dividend that is far too large.
level_moves as (
    select
        index_id,
        date,
        level,
        1e4 * if(abs(total_move) > abs(price_move), total_move, price_move) as basis_points
    from levels
    where
        date >= {{ var('start_date') }}
        and greatest(abs(total_move), abs(price_move)) >= {{ var('min_level_move') }} - 1e-12
)

select
    index_id,
    date,
    'member' as rule,
    company_id,
    round(factor, 6) as factor,
    round(basis_points, 2) as basis_points,
    round(level, 2) as level
from member_moves
-- A recorded exit explains any move that can be real.
where
    not is_exiting
    or factor >= {{ var('impossible_factor') }}
    or (factor <= 1 / {{ var('impossible_factor') }} and not may_collapse)
union all
select
    level_moves.index_id,
    level_moves.date,
    'level' as rule,
    arg_max(largest.company_id, abs(largest.basis_points)) as company_id,
    round(arg_max_null(largest.factor, abs(largest.basis_points)), 6) as factor,
    round(level_moves.basis_points, 2) as basis_points,
    round(level_moves.level, 2) as level
from level_moves
left join contributions as largest
    on
        level_moves.index_id = largest.index_id
        and level_moves.date = largest.date
        and largest.basis_points / level_moves.basis_points > 0.5
group by level_moves.index_id, level_moves.date, level_moves.basis_points, level_moves.level
