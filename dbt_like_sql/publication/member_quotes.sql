-- The latest figure up to end_date, and the two before it, of each series that can price one member:
-- each vendor's reports, its closes on an exchange, and the rate of its currency.
-- Grain: feed, series.
with quotes as (
    select
        if(reports.overridden, 'overrides', 'vendor_prices') as feed,
        reports.vendor as series,
        reports.quoted_on,
        reports.price as figure,
        coalesce(overrides.source_file, feed_rows.source_file) as source_file,
        coalesce(overrides.source_row, feed_rows.source_row) as source_row
    from {{ ref('reported_prices') }} as reports
    left join {{ ref('stg_vendor_prices') }} as feed_rows
        on
            reports.company_id = feed_rows.company_id
            and reports.vendor = feed_rows.vendor
            and reports.quoted_on = feed_rows.quoted_on
    left join {{ ref('stg_overrides') }} as overrides
        on
            reports.overridden
            and overrides.action = 'set_price'
            and reports.company_id = overrides.company_id
            and reports.vendor = overrides.vendor
            and reports.quoted_on = overrides.quoted_on
    where reports.company_id = {{ var('company_id') }} and reports.date <= {{ var('end_date') }}
    union all
    select
        'public_prices' as feed,
        'the exchange' as series,
        quoted_on,
        close as figure,
        source_file,
        source_row
    from {{ ref('stg_public_prices') }}
    where company_id = {{ var('company_id') }} and date <= {{ var('end_date') }}
    union all
    select
        'listed_prices' as feed,
        'the exchange' as series,
        date as quoted_on,
        close as figure,
        source_file,
        source_row
    from {{ ref('stg_listed_prices') }}
    where security_id = {{ var('company_id') }} and date <= {{ var('end_date') }}
    union all
    select
        'fx_rates' as feed,
        rates.currency as series,
        rates.date as quoted_on,
        rates.usd_rate as figure,
        rates.source_file,
        rates.source_row
    from {{ ref('stg_fx_rates') }} as rates
    semi join {{ ref('stg_listed_securities') }} as securities
        on
            securities.security_id = {{ var('company_id') }}
            and rates.currency in (securities.currency, replace(securities.currency, 'GBX', 'GBP'))
    where rates.date <= {{ var('end_date') }}
)

select
    *,
    lag(figure) over earlier as previous_figure,
    lag(quoted_on) over earlier as previous_on,
    lag(source_file) over earlier as previous_file,
    lag(source_row) over earlier as previous_row,
    lag(figure, 2) over earlier as older_figure,
    lag(quoted_on, 2) over earlier as older_on
from quotes
window earlier as (partition by series, feed = 'public_prices' order by quoted_on)
qualify lead(quoted_on) over earlier is null
order by feed, series
