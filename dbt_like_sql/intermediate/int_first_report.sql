-- The first day on which one of the vendors reported, from first_day to last_day. Empty if none did.
-- Grain: one row.
with earliest as (
    -- With a limit, DuckDB skips the later days, where min() would read them all.
    select date
    from {{ ref('reported_prices') }}
    where
        date between {{ var('first_day') }} and {{ var('last_day') }}
        and list_contains({{ var('vendors') }}::varchar[], vendor)
    order by date
    limit 1
)

select min(date) as date from earliest
