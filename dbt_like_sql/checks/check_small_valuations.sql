-- The files in which a company is worth less than `smallest` dollars, as when billions lack their unit.
-- Grain: source_file.
with valuations as (
    select
        'funding_rounds' as feed,
        'post_money' as name,
        post_money as valuation,
        source_file,
        source_row
    from {{ ref('stg_funding_rounds') }}
    union all
    select
        'vendor_prices' as feed,
        'market_cap' as name,
        market_cap as valuation,
        source_file,
        source_row
    from {{ ref('stg_vendor_prices') }}
)

select
    feed,
    name,
    source_file,
    min(source_row) as first_row,
    arg_min(valuation, source_row) as first_valuation,
    count(*) as row_count
from valuations
where valuation < {{ var('smallest') }}
group by feed, name, source_file
order by source_file
