-- The rows of the feeds that one company's post-money or market cap is made from, up to end_date.
-- Grain: measure, series, date.
with figures as (
    select
        company_id,
        'post_money' as measure,
        'post_money' as series,
        date,
        post_money as figure,
        source_file,
        source_row
    from {{ ref('stg_funding_rounds') }}
    union all
    select
        feed.company_id,
        'market_cap' as measure,
        feed.vendor as series,
        feed.date,
        feed.market_cap as figure,
        feed.source_file,
        feed.source_row
    from {{ ref('stg_vendor_prices') }} as feed
    semi join {{ ref('reported_prices') }} as reports
        on feed.company_id = reports.company_id and feed.vendor = reports.vendor and feed.date = reports.date
    union all
    select
        security_id as company_id,
        'market_cap' as measure,
        'shares_outstanding' as series,
        date,
        shares_outstanding as figure,
        source_file,
        source_row
    from {{ ref('stg_listed_securities') }}
    union all
    select
        security_id as company_id,
        'market_cap' as measure,
        'close' as series,
        date,
        close as figure,
        source_file,
        source_row
    from {{ ref('stg_listed_prices') }}
)

select
    series,
    date,
    figure,
    source_file,
    source_row
from figures
where
    company_id = {{ var('company_id') }}
    and measure = {{ var('measure') }}
    and date <= {{ var('end_date') }}
    and figure > 0
order by series, date
