-- The levels of some benchmarks, and the rates of some currencies, up to end_date. `position` is that of
-- the last business day on or before the row's date, and `counts_at` that of the first on or after it.
-- Grain: feed, name, date.
with series as (
    select
        'benchmarks' as feed,
        benchmark_id as name,
        date,
        level as figure
    from {{ ref('stg_benchmarks') }}
    where list_contains({{ var('benchmarks') }}::varchar[], benchmark_id)
    union all
    select
        'fx_rates' as feed,
        currency as name,
        date,
        usd_rate as figure
    from {{ ref('stg_fx_rates') }}
    where list_contains({{ var('currencies') }}::varchar[], currency)
)

select
    series.feed,
    series.name,
    series.figure,
    calendar.ordinal - 1 as position,
    calendar.ordinal - (calendar.date = calendar.session)::integer as counts_at
from series
inner join {{ ref('calendar') }} as calendar on series.date = calendar.date
where series.date <= {{ var('end_date') }}
order by series.date
