-- The series in these private companies' charts. `series` numbers them: 0 the consolidated price, 1 its
-- standard error as a share of it, 2 and 3 the same for the modelled price, 4 the evaluated price, 5 the
-- exchange close, and from 6 the vendors. Only vendors have a `source`: 0 reported, 1 copied, 2 carried.
-- Grain: company, day, series. `company` is a place in the list, and `day` a position in the calendar.
with companies as (
    select
        unnest({{ var('ids') }}::varchar[]) as company_id,
        generate_subscripts({{ var('ids') }}::varchar[], 1) - 1 as company
),

prices as (
    select
        company_id,
        date,
        unnest([0, 1]) as series,
        unnest([price, standard_error / price]) as price,
        0 as source
    from {{ ref('consolidated_prices') }}
    where company_id in (select companies.company_id from companies)
    union all
    select
        company_id,
        date,
        unnest([2, 3]) as series,
        unnest([price, standard_error / price]) as price,
        0 as source
    from {{ ref('modelled_prices') }}
    where company_id in (select companies.company_id from companies)
    union all
    select
        company_id,
        date,
        4 as series,
        price,
        0 as source
    from {{ ref('evaluated_prices') }}
    where {{ var('evaluated') }}
    union all
    select
        company_id,
        date,
        5 as series,
        arg_max(close, quoted_on) as price,
        0 as source
    from {{ ref('stg_public_prices') }}
    group by company_id, date
    union all
    select
        company_id,
        date,
        5 + list_position({{ var('vendors') }}::varchar[], vendor) as series,
        price,
        list_position(['reported', 'copied', 'carried'], source) - 1 as source
    from {{ ref('gap_filled_prices') }}
    union all
    select
        company_id,
        date,
        5 + list_position({{ var('vendors') }}::varchar[], vendor) as series,
        price,
        0 as source
    from {{ ref('reported_prices') }}
    where list_contains({{ var('unfilled_vendors') }}::varchar[], vendor)
)

select
    companies.company::integer as company,
    (calendar.ordinal - 1)::integer as day,
    prices.series::smallint as series,
    prices.price,
    prices.source::tinyint as source
from prices
inner join companies on prices.company_id = companies.company_id
inner join {{ ref('calendar') }} as calendar on prices.date = calendar.date
where prices.date <= {{ var('end_date') }} and prices.series is not null
