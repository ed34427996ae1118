-- How much of each index's weight rests on reported, copied and carried prices, and on how old a quote.
-- A member's weight is split among its vendors as its price is: by precision in a consolidated price,
-- equally in an evaluated one. A copied price is as old as the report that it copies. A modelled price, an
-- exchange close or an IPO price is reported on the day of a report, and carried afterwards. Ages are in
-- business days.
-- price_periods says which price each index uses from when, and vendor_periods who is listed for that price.
-- Grain: index_id, date.
with price_periods as (
    select
        unnest(
            {{ var('price_periods') }}
            ::struct(index_id varchar, price varchar, first_day date, last_day date)[],
            recursive := true
        )
),

vendor_periods as (
    select unnest({{ var('vendor_periods') }}, recursive := true)
),

-- A fund's mark is as old as its valuation, which comes long before the filing that reports it.
valuations as (
    select
        unnest(
            {{ var('valuations') }}::struct(company_id varchar, vendor varchar, date date, valued_on date)[],
            recursive := true
        )
),

holdings as (
    select
        held.index_id,
        held.date,
        held.company_id,
        held.weight,
        if(periods.price = 'listed' or held.price_source = 'model', periods.price, held.price_source)
            as priced_by
    from {{ ref('index_constituents') }} as held
    inner join price_periods as periods
        on held.index_id = periods.index_id and held.date between periods.first_day and periods.last_day
    where held.date between {{ var('start_date') }} and {{ var('end_date') }}
),

-- Members are numbered, as the joins below are several times quicker on a number.
members as (
    select
        priced_by,
        company_id,
        min(date) as first_date,
        max(date) as last_date,
        row_number() over () as member
    from holdings
    group by priced_by, company_id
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
    semi join vendor_periods as periods
        on
            reports.vendor = periods.vendor
            and periods.price = 'evaluated'
            and reports.date between periods.first_day and periods.last_day
    union all
    select distinct
        'modelled' as priced_by,
        modelled.company_id,
        '' as vendor,
        modelled.last_reported as date,
        'reported' as source
    from {{ ref('modelled_prices') }} as modelled
    inner join members on modelled.company_id = members.company_id and members.priced_by = 'modelled'
    where modelled.date between {{ var('start_date') }} and {{ var('end_date') }}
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
    select
        members.member,
        quotes.vendor,
        quotes.priced_by,
        quotes.company_id,
        members.last_date,
        coalesce(max(quotes.date) filter (where quotes.date <= members.first_date), members.first_date)
            as first_date,
        row_number() over () as series
    from quotes
    inner join members on quotes.priced_by = members.priced_by and quotes.company_id = members.company_id
    group by
        members.member, members.first_date, members.last_date,
        quotes.vendor, quotes.priced_by, quotes.company_id
),

needed_quotes as (
    select
        vendors.series,
        quotes.date,
        coalesce(valuations.valued_on, quotes.date) as valued_on,
        quotes.source = 'copied' as is_copy
    from quotes
    inner join vendors
        on
            quotes.priced_by = vendors.priced_by
            and quotes.company_id = vendors.company_id
            and quotes.vendor = vendors.vendor
    left join valuations
        on
            quotes.company_id = valuations.company_id
            and quotes.vendor = valuations.vendor
            and quotes.date = valuations.date
    where quotes.date between vendors.first_date and vendors.last_date
),

numbered as (
    select
        holdings.index_id,
        holdings.date,
        holdings.weight,
        members.member
    from holdings
    inner join members on holdings.priced_by = members.priced_by and holdings.company_id = members.company_id
),

-- Several indexes often hold the same member on the same day.
held_days as (
    select distinct
        member,
        date
    from numbered
),

-- Each listed vendor's share in a price, on each day.
vendor_days as (
    select
        periods.price,
        periods.vendor,
        periods.first_day as listed_since,
        days.date,
        if(periods.price = 'consolidated', 1 / variances.observation_variance, 1) as vendor_weight
    from vendor_periods as periods
    inner join {{ ref('calendar') }} as days on days.date between periods.first_day and periods.last_day
    asof left join {{ ref('filter_variances') }} as variances
        on periods.vendor = variances.vendor and days.date >= variances.date
    where days.date between {{ var('start_date') }} and {{ var('end_date') }}
),

member_days as (
    select
        held_days.member,
        held_days.date,
        vendors.series,
        coalesce(vendor_days.vendor_weight, 1) as vendor_weight,
        vendor_days.listed_since
    from held_days
    inner join vendors on held_days.member = vendors.member
    left join vendor_days
        on
            vendors.priced_by = vendor_days.price
            and vendors.vendor = vendor_days.vendor
            and held_days.date = vendor_days.date
),

latest_quotes as (
    select
        member_days.member,
        member_days.date,
        member_days.vendor_weight,
        coalesce(needed_quotes.date >= member_days.listed_since, false) as is_listed,
        case
            when needed_quotes.valued_on < member_days.date then 'carried'
            when needed_quotes.is_copy then 'copied'
            else 'reported'
        end as source,
        today.ordinal - coalesce(quoted.ordinal, 0) as age
    from member_days
    asof join needed_quotes
        on member_days.series = needed_quotes.series and member_days.date >= needed_quotes.date
    inner join {{ ref('calendar') }} as today on member_days.date = today.date
    left join {{ ref('calendar') }} as quoted on needed_quotes.valued_on = quoted.date
),

-- Where no listed vendor has priced a member, it keeps the price that the former ones gave it.
totals as (
    select
        member,
        date,
        bool_or(is_listed) as is_listed,
        coalesce(sum(vendor_weight) filter (where is_listed), sum(vendor_weight)) as vendor_weight
    from latest_quotes
    group by member, date
),

parts as (
    select
        numbered.index_id,
        numbered.date,
        latest_quotes.source,
        latest_quotes.age,
        numbered.weight * latest_quotes.vendor_weight / totals.vendor_weight as weight
    from numbered
    inner join latest_quotes on numbered.member = latest_quotes.member and numbered.date = latest_quotes.date
    inner join totals on numbered.member = totals.member and numbered.date = totals.date
    where latest_quotes.is_listed = totals.is_listed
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
