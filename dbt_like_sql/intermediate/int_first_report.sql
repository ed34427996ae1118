-- The first day on which one of the vendors reported, up to end_date. It is empty if none has.
-- Grain: one row.
with earliest as (
    -- With a limit, DuckDB skips the later days, where min() would read them all.
    select date
    from {{ ref('reported_prices') }}
    where date <= {{ var('end_date') }} and list_contains({{ var('vendors') }}::varchar[], vendor)
    order by date
    limit 1
)

select min(date) as date from earliest
