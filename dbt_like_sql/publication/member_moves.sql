-- After previous_date, each member's day that the rules of holds may care about: its price moves the level by
-- min_basis_points or its reports move by min_factor, or it has an exit or a dividend. Factors are against
-- its value at the open. `filtered_indexes` are priced by `index_filters` from `index_firsts` to
-- `index_lasts`.
-- Grain: index_id, date, company_id.
with parts as not materialized (
    select * from {{ ref('index_contributions') }}
    where date > {{ var('previous_date') }}
),

others as (
    select
        index_id,
        date,
        company_id,
        any_value(price_factor) filter (where cause = 'exit') as exit_factor,
        sum(points) filter (where cause = 'exit') as exit_points,
        sum(points) filter (where cause = 'dividend') as cash_points
    from parts
    where cause <> 'price'
    group by index_id, date, company_id
),

closes as (
    select * from {{ ref('stg_listed_prices') }}
    where date > {{ var('previous_date') }}::date - 30
),

-- A listed security's dividends over its close. They are reinvested, unless the index takes them as cash.
yields as (
    select
        actions.date,
        actions.security_id as company_id,
        sum(actions.amount) / any_value(closes.close) as yield
    from {{ ref('stg_listed_actions') }} as actions
    asof inner join closes on actions.security_id = closes.security_id and actions.date >= closes.date
    where actions.action = 'dividend' and actions.date > {{ var('previous_date') }}
    group by actions.date, actions.security_id
),

filtered_indexes as (
    select
        unnest({{ var('filtered_indexes') }}::varchar[]) as index_id,
        unnest({{ var('index_filters') }}::varchar[]) as filter_name,
        unnest({{ var('index_firsts') }}::date[]) as first_day,
        unnest({{ var('index_lasts') }}::date[]) as last_day
),

moves as (
    select
        parts.index_id,
        parts.date,
        parts.company_id,
        levels.day_before,
        parts.price_factor,
        others.exit_factor,
        yields.yield,
        parts.price_factor * reports.factor as unfiltered_factor,
        1e4 * parts.points / levels.level_before as price_basis_points,
        1e4 * others.exit_points / levels.level_before as exit_basis_points,
        1e4 * others.cash_points / levels.level_before as cash_basis_points
    from parts
    inner join {{ ref('level_moves') }} as levels
        on parts.index_id = levels.index_id and parts.date = levels.date
    left join others
        on
            parts.index_id = others.index_id
            and parts.date = others.date
            and parts.company_id = others.company_id
    left join yields on parts.date = yields.date and parts.company_id = yields.company_id
    left join filtered_indexes as priced
        on parts.index_id = priced.index_id and parts.date between priced.first_day and priced.last_day
    left join {{ ref('distant_reports') }} as reports
        on
            parts.date = reports.date
            and parts.company_id = reports.company_id
            and priced.filter_name = reports.filter_name
    where
        parts.cause = 'price'
        and levels.level_before is not null
        and (
            abs(1e4 * parts.points / levels.level_before) >= {{ var('min_basis_points') }} - 0.01
            or abs(ln(greatest(parts.price_factor * coalesce(reports.factor, 1), 1e-300)))
            >= ln({{ var('min_factor') }}) - 1e-4
            or others.index_id is not null
            or yields.yield is not null
        )
),

exits as (
    select
        index_id,
        date,
        company_id,
        bool_or(list_contains({{ var('write_offs') }}::varchar[], event)) as is_write_off
    from {{ ref('index_events') }}
    where date > {{ var('previous_date') }} and list_contains({{ var('exits') }}::varchar[], event)
    group by index_id, date, company_id
),

holdings as not materialized (
    select * from {{ ref('index_constituents') }}
    where date >= {{ var('previous_date') }}
),

leaving as (
    select * from holdings
    where exit_action is not null
),

described as (
    select
        moves.*,
        1e4 * yesterday.weight as weight_basis_points,
        coalesce(
            moves.cash_basis_points / (1e4 * nullif(yesterday.weight, 0)),
            if(yesterday.listed and yesterday.exit_action is null, moves.yield * moves.price_factor, null),
            0
        ) as dividend_factor,
        -- Reports do not price a member that is on the exchange, or leaves on its exit's terms.
        if(
            moves.exit_factor is null and coalesce(today.price_source, yesterday.price_source) = 'model',
            moves.unfiltered_factor,
            null
        ) as reports_factor,
        -- It exits today, is on its way out, or has its first close on the exchange.
        coalesce(
            exits.company_id is not null
            or yesterday.exit_action <> 'ipo'
            or (yesterday.price_source = 'model' and today.price_source = 'public_close'),
            false
        ) as is_exiting,
        -- The exit's own terms set the price, or it is being written off, so it may fall to anything.
        coalesce(
            today.price_source = 'ipo_price'
            or exits.is_write_off
            or list_contains({{ var('write_offs') }}::varchar[], yesterday.exit_action),
            false
        ) as is_on_terms
    from moves
    inner join holdings as yesterday
        on
            moves.index_id = yesterday.index_id
            and moves.day_before = yesterday.date
            and moves.company_id = yesterday.company_id
    left join leaving as today
        on moves.index_id = today.index_id and moves.date = today.date and moves.company_id = today.company_id
    left join exits
        on moves.index_id = exits.index_id and moves.date = exits.date and moves.company_id = exits.company_id
)

select
    index_id,
    date,
    company_id,
    price_factor,
    price_basis_points,
    exit_factor,
    exit_basis_points,
    price_factor * coalesce(exit_factor, 1) + dividend_factor as value_factor,
    price_basis_points
    + coalesce(exit_basis_points, 0)
    + coalesce(cash_basis_points, 0) as level_basis_points,
    price_basis_points
    + coalesce(exit_basis_points, 0)
    + dividend_factor * weight_basis_points as total_basis_points,
    reports_factor,
    (reports_factor - 1) * weight_basis_points as reports_basis_points,
    is_exiting and is_on_terms as may_collapse
from described
