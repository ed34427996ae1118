-- After previous_date, where the geometric mean of a day's reports lies from the filtered price of that day.
-- Each of `filters`, consolidated or modelled, takes in one of `vendors` from `firsts` to `lasts`.
-- Grain: date, company_id, filter_name.
with sources as (
    select
        unnest({{ var('filters') }}::varchar[]) as filter_name,
        unnest({{ var('vendors') }}::varchar[]) as vendor,
        unnest({{ var('firsts') }}::date[]) as first_day,
        unnest({{ var('lasts') }}::date[]) as last_day
),

members as (
    select distinct
        date,
        company_id
    from {{ ref('index_contributions') }}
    where date > {{ var('previous_date') }}
),

means as (
    select
        reports.date,
        reports.company_id,
        sources.filter_name,
        exp(avg(ln(reports.price))) as price
    from {{ ref('reported_prices') }} as reports
    semi join members on reports.date = members.date and reports.company_id = members.company_id
    inner join sources
        on reports.vendor = sources.vendor and reports.date between sources.first_day and sources.last_day
    where reports.date > {{ var('previous_date') }}
    group by reports.date, reports.company_id, sources.filter_name
),

filtered as (
    select
        date,
        company_id,
        'consolidated' as filter_name,
        price
    from {{ ref('consolidated_prices') }}
    where date > {{ var('previous_date') }}
    union all
    select
        date,
        company_id,
        'modelled' as filter_name,
        price
    from {{ ref('modelled_prices') }}
    where date > {{ var('previous_date') }}
)

select
    means.date,
    means.company_id,
    means.filter_name,
    means.price / filtered.price as factor
from means
inner join filtered
    on
        means.date = filtered.date
        and means.company_id = filtered.company_id
        and means.filter_name = filtered.filter_name
