-- How much of each index's weight rests on reported, copied and carried prices, and on how old a quote.
-- A member's weight is split among its vendors as its price is: by precision in a consolidated price,
-- equally in an evaluated one. A copied price is as old as the report that it copies. An exchange close
-- or an IPO price is reported on its day, and carried afterwards. Ages are in business days.
-- Grain: index_id, date.
with holdings as (
    select
        index_id,
        date,
        company_id,
        weight,
        case
            when list_contains({{ var('listed_indexes') }}::varchar[], index_id) then 'listed'
            when price_source <> 'model' then price_source
            when list_contains({{ var('evaluated_indexes') }}::varchar[], index_id) then 'evaluated'
            else 'consolidated'
        end as priced_by
    from {{ ref('index_constituents') }}
    where
        list_contains({{ var('indexes') }}::varchar[], index_id)
        and date between {{ var('start_date') }} and {{ var('end_date') }}
),

members as (
    select distinct
        priced_by,
        company_id
    from holdings
),

-- Every day on which a member's price got something new.
quotes as (
    select
        'consolidated' as priced_by,
        filled.company_id,
        filled.vendor,
        filled.date,
        filled.source
    from {{ ref('gap_filled_prices') }} as filled
    inner join members on filled.company_id = members.company_id and members.priced_by = 'consolidated'
    where filled.source <> 'carried'
    union all
    select
        'evaluated' as priced_by,
        reports.company_id,
        reports.vendor,
        reports.date,
        'reported' as source
    from {{ ref('reported_prices') }} as reports
    inner join members on reports.company_id = members.company_id and members.priced_by = 'evaluated'
    where list_contains({{ var('providers') }}::varchar[], reports.vendor)
    union all
    select
        'public_close' as priced_by,
        company_id,
        '' as vendor,
        date,
        'reported' as source
    from {{ ref('stg_public_prices') }}
    union all
    select
        'ipo_price' as priced_by,
        company_id,
        '' as vendor,
        date,
        'reported' as source
    from {{ ref('stg_corporate_actions') }}
    where action = 'ipo'
    union all
    select
        'listed' as priced_by,
        closes.security_id as company_id,
        '' as vendor,
        closes.date,
        'reported' as source
    from {{ source('raw', 'listed_prices') }} as closes
    inner join members on closes.security_id = members.company_id and members.priced_by = 'listed'
    where not closes.superseded
),

vendors as (
    select distinct
        priced_by,
        company_id,
        vendor
    from quotes
),

parts as (
    select
        holdings.index_id,
        holdings.date,
        case when quotes.date = holdings.date then quotes.source else 'carried' end as source,
        today.ordinal - quoted.ordinal as age,
        1 / coalesce(variances.observation_variance, 1) as vendor_weight,
        holdings.weight * vendor_weight / sum(vendor_weight) over (
            partition by holdings.index_id, holdings.date, holdings.company_id
        ) as weight
    from holdings
    inner join vendors on holdings.priced_by = vendors.priced_by and holdings.company_id = vendors.company_id
    asof join quotes
        on
            vendors.priced_by = quotes.priced_by
            and vendors.company_id = quotes.company_id
            and vendors.vendor = quotes.vendor
            and holdings.date >= quotes.date
    inner join {{ ref('calendar') }} as today on holdings.date = today.date
    inner join {{ ref('calendar') }} as quoted on quotes.date = quoted.date
    left join {{ ref('filter_variances') }} as variances
        on
            holdings.priced_by = 'consolidated'
            and vendors.vendor = variances.vendor
            and year(holdings.date) = year(variances.date)
)

select
    levels.index_id,
    levels.date,
    coalesce(sum(parts.weight) filter (where parts.source = 'reported'), 0) as reported,
    coalesce(sum(parts.weight) filter (where parts.source = 'copied'), 0) as copied,
    coalesce(sum(parts.weight) filter (where parts.source = 'carried'), 0) as carried,
    coalesce(levels.cash / nullif(levels.level * levels.divisor, 0), 0) as cash,
    coalesce(sum(parts.weight) filter (where parts.source = 'carried' and parts.age <= 5), 0)
        as carried_1_to_5_days,
    coalesce(sum(parts.weight) filter (where parts.age between 6 and 20), 0) as carried_6_to_20_days,
    coalesce(sum(parts.weight) filter (where parts.age > 20), 0) as carried_over_20_days,
    sum(parts.weight * parts.age) / sum(parts.weight) as mean_age_days,
    max(parts.age) as oldest_age_days
from {{ ref('index_levels') }} as levels
left join parts on levels.index_id = parts.index_id and levels.date = parts.date
where
    list_contains({{ var('indexes') }}::varchar[], levels.index_id)
    and levels.date between {{ var('start_date') }} and {{ var('end_date') }}
group by levels.index_id, levels.date, levels.cash, levels.level, levels.divisor
order by levels.index_id, levels.date
