-- From start_date to end_date, the first quote in each month of a company or security that went bankrupt, was
-- closed or was taken over at least `days` business days before. Only the reports of `vendors` count,
-- and nothing before listed_from.
-- Grain: date, company_id, vendor.
with exits as (
    select
        date,
        company_id,
        description,
        private_again_on,
        false as is_listed
    from {{ ref('int_exits') }}
    where action not in ('ipo', 'reverse_merger')
    union all
    select
        date,
        security_id as company_id,
        action || ' on ' || date as description,
        date '9999-12-31' as private_again_on,
        true as is_listed
    from {{ ref('stg_listed_actions') }}
    where action in ('acquisition', 'bankruptcy')
),

quotes as (
    select
        date,
        company_id,
        vendor,
        price,
        false as is_listed
    from {{ ref('reported_prices') }}
    where list_contains({{ var('vendors') }}::varchar[], vendor) and not overridden
    union all
    select
        date,
        security_id as company_id,
        '(listed)' as vendor,
        close as price,
        true as is_listed
    from {{ ref('stg_listed_prices') }}
)

select
    quotes.date,
    quotes.company_id,
    quotes.vendor,
    quotes.price,
    exits.description
from quotes
inner join exits
    on
        quotes.company_id = exits.company_id
        and quotes.is_listed = exits.is_listed
        and quotes.date < exits.private_again_on
inner join {{ ref('calendar') }} as quoted on quotes.date = quoted.date
inner join {{ ref('calendar') }} as exited on exits.date = exited.date
where
    quotes.date between date_trunc('month', {{ var('start_date') }}::date)::date and {{ var('end_date') }}
    and quotes.date >= {{ var('listed_from') }}
    and quoted.date = quoted.session
    and quoted.ordinal >= exited.ordinal + {{ var('days') }}
qualify
    row_number() over (
        partition by quotes.company_id, quotes.is_listed, date_trunc('month', quotes.date)
        order by quotes.date, quotes.vendor, exits.description
    ) = 1
    and quotes.date >= {{ var('start_date') }}
