-- The holdings of the given index-days, which lie from start_date to end_date: those after the close, and
-- those that earned the day's return where they are not the same. `price_date` is the day of the latest
-- report, close or deal behind a price.
-- Grain: index_id, date, is_closing, company_id.
with wanted as (
    select
        unnest({{ var('index_ids') }}::varchar[]) as index_id,
        unnest({{ var('days') }}::date[]) as date,
        unnest({{ var('days_before') }}::date[]) as day_before,
        unnest({{ var('closing_series') }}::varchar[]) as closing_series,
        unnest({{ var('opening_series') }}::varchar[]) as opening_series
),

members as (
    select * from {{ ref('index_constituents') }}
    where date between {{ var('day_before_start') }} and {{ var('end_date') }}
),

holdings as (
    select
        members.index_id,
        members.date,
        false as is_closing,
        members.company_id,
        members.units,
        members.price,
        null as cash,
        null as divisor,
        case
            when members.price_source = 'model' or wanted.opening_series = 'listed' then wanted.opening_series
            else 'public'
        end as series
    from members
    inner join wanted on members.index_id = wanted.index_id and members.date = wanted.date
    union all
    select
        closing.index_id,
        closing.date,
        true as is_closing,
        closing.company_id,
        closing.units,
        closing.price,
        closing.cash,
        closing.divisor,
        case
            when exits.company_id is not null then 'exit'
            when wanted.closing_series = 'listed' then 'listed'
            when coalesce(today.price_source, earlier.price_source) <> 'model' then 'public'
            else wanted.closing_series
        end as series
    from {{ ref('index_closing_holdings') }} as closing
    inner join wanted on closing.index_id = wanted.index_id and closing.date = wanted.date
    left join members as today
        on
            closing.index_id = today.index_id
            and closing.date = today.date
            and closing.company_id = today.company_id
    left join members as earlier
        on
            closing.index_id = earlier.index_id
            and wanted.day_before = earlier.date
            and closing.company_id = earlier.company_id
    left join {{ ref('index_contributions') }} as exits
        on
            closing.index_id = exits.index_id
            and closing.date = exits.date
            and closing.company_id = exits.company_id
            and exits.cause = 'exit'
            and exits.date between {{ var('start_date') }} and {{ var('end_date') }}
),

quotes as (
    select
        'listed' as series,
        security_id as company_id,
        date
    from {{ ref('stg_listed_prices') }}
    where list_contains({{ var('closing_series') }}::varchar[], 'listed')
    union all
    select
        'public' as series,
        company_id,
        date
    from {{ ref('stg_public_prices') }}
    union all
    select
        'public' as series,
        company_id,
        date
    from {{ ref('stg_corporate_actions') }}
    where action = 'ipo'
),

-- Only the latest quote before the first day can matter, and leaving out the others makes the join quick.
recent_quotes as (
    select
        series,
        company_id,
        max(date) as date
    from quotes
    where date <= {{ var('end_date') }}
    group by series, company_id, greatest(date, {{ var('start_date') }})
)

select
    holdings.index_id,
    holdings.date,
    holdings.is_closing,
    holdings.cash,
    holdings.divisor,
    holdings.company_id,
    names.name,
    holdings.units,
    holdings.price,
    coalesce(private.last_reported, recent_quotes.date, holdings.date) as price_date
from holdings
asof left join recent_quotes
    on
        holdings.series = recent_quotes.series
        and holdings.company_id = recent_quotes.company_id
        and holdings.date >= recent_quotes.date
left join {{ ref('client_private_prices') }} as private
    on
        holdings.series = private.series
        and holdings.date = private.date
        and holdings.company_id = private.company_id
left join {{ ref('int_names') }} as names on holdings.company_id = names.company_id
order by holdings.company_id
