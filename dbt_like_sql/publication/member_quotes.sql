-- Each series that can price one of `companies`: each vendor's reports, its closes on an exchange, and the
-- rate of its currency. Of each, the three latest figures up to end_date, and all later ones.
-- Grain: company_id, feed, series, quoted_on.
with members as (
    select unnest({{ var('companies') }}::varchar[]) as company_id
),

quotes as (
    select
        reports.company_id,
        'vendor_prices' as feed,
        reports.vendor as series,
        reports.date,
        reports.quoted_on,
        reports.price as figure,
        coalesce(overrides.source_file, feed_rows.source_file) as source_file,
        coalesce(overrides.source_row, feed_rows.source_row) as source_row,
        reports.overridden
    from {{ ref('reported_prices') }} as reports
    semi join members on reports.company_id = members.company_id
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
    union all
    select
        closes.company_id,
        'public_prices' as feed,
        'the exchange' as series,
        closes.date,
        closes.quoted_on,
        closes.close as figure,
        closes.source_file,
        closes.source_row,
        false as overridden
    from {{ ref('stg_public_prices') }} as closes
    semi join members on closes.company_id = members.company_id
    union all
    select
        closes.security_id as company_id,
        'listed_prices' as feed,
        'the exchange' as series,
        closes.date,
        closes.date as quoted_on,
        closes.close as figure,
        closes.source_file,
        closes.source_row,
        false as overridden
    from {{ ref('stg_listed_prices') }} as closes
    semi join members on closes.security_id = members.company_id
    union all
    select distinct
        terms.security_id as company_id,
        'fx_rates' as feed,
        rates.currency as series,
        rates.date,
        rates.date as quoted_on,
        rates.usd_rate as figure,
        rates.source_file,
        rates.source_row,
        false as overridden
    from {{ ref('int_listed_terms') }} as terms
    semi join members on terms.security_id = members.company_id
    inner join {{ ref('stg_fx_rates') }} as rates on replace(terms.currency, 'GBX', 'GBP') = rates.currency
)

select * from quotes
qualify
    count(*) filter (where date <= {{ var('end_date') }})
        over (partition by company_id, feed, series order by date desc, quoted_on desc)
    <= 3
order by company_id, feed, series, date, quoted_on
