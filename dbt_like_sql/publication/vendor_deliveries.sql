-- What each of `vendors` delivered on each business day from `firsts` to `lasts`. No day is before first_day.
-- Each price is compared with that company's previous one, if it was in the `usual` deliveries before. A
-- rejected price counts as a row, and as no price. The listed prices count as one vendor. From start_date on,
-- there are also the median ratios of its prices to their previous ones, and of the other vendors' prices.
-- Grain: vendor, date.
with listings as (
    select
        unnest({{ var('vendors') }}::varchar[]) as vendor,
        unnest({{ var('firsts') }}::date[]) as first_day,
        unnest({{ var('lasts') }}::date[]) as last_day
),

closes as (
    select
        feed.date,
        feed.security_id,
        feed.close
    from {{ ref('stg_listed_prices') }} as feed
    where feed.date >= {{ var('first_day') }}
),

counts as (
    select
        vendor,
        date,
        count(*) as row_count,
        bool_or(quoted_on = date) as has_come  -- A row of the weekend is no sign of Monday's file.
    from {{ ref('stg_vendor_prices') }}
    where quoted_on >= {{ var('first_day') }}::date - 7
    group by vendor, date
    union all
    select
        'listed_prices' as vendor,
        date,
        count(*) as row_count,
        true as has_come
    from closes
    group by date
),

deliveries as (
    select
        counts.*,
        row_number() over (partition by counts.vendor order by counts.date) as number
    from counts
    semi join listings
        on counts.vendor = listings.vendor and counts.date between listings.first_day and listings.last_day
    semi join {{ ref('calendar') }} as calendar on counts.date = calendar.session
),

prices as (
    select
        vendor,
        date,
        company_id,
        price
    from {{ ref('reported_prices') }}
    where date >= {{ var('first_day') }} and not overridden
    union all
    select
        'listed_prices' as vendor,
        date,
        security_id as company_id,
        close as price
    from closes
),

ratios as materialized (
    select
        prices.vendor,
        prices.date,
        if(
            deliveries.number - lag(deliveries.number) over series <= {{ var('usual') }},
            prices.price / lag(prices.price) over series,
            null
        ) as ratio
    from prices
    inner join deliveries on prices.vendor = deliveries.vendor and prices.date = deliveries.date
    window series as (partition by prices.vendor, prices.company_id order by prices.date)
),

compared as (
    select
        vendor,
        date,
        count(*) as prices,
        count(ratio) as ratios,
        count(*) filter (where ratio = 1) as unchanged
    from ratios
    group by vendor, date
),

medians as (
    select
        deliveries.vendor,
        deliveries.date,
        median(ratios.ratio) filter (where ratios.vendor = deliveries.vendor) as ratio,
        median(ratios.ratio) filter (where ratios.vendor <> deliveries.vendor) as others_ratio
    from deliveries
    inner join ratios on deliveries.date = ratios.date
    where
        deliveries.date >= {{ var('start_date') }}
        and deliveries.vendor <> 'listed_prices'
        and ratios.vendor <> 'listed_prices'
    group by deliveries.vendor, deliveries.date
)

select
    deliveries.vendor,
    deliveries.date,
    deliveries.row_count,
    deliveries.has_come,
    coalesce(compared.prices, 0) as prices,
    coalesce(compared.ratios, 0) as ratios,
    coalesce(compared.unchanged, 0) as unchanged,
    medians.ratio,
    medians.others_ratio
from deliveries
left join compared on deliveries.vendor = compared.vendor and deliveries.date = compared.date
left join medians on deliveries.vendor = medians.vendor and deliveries.date = medians.date
order by deliveries.vendor, deliveries.date
