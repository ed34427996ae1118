-- Every price that a private-company index can be priced at, from start_date to end_date.
-- Grain: series, date, company_id.
select
    'consolidated' as series,
    date,
    company_id,
    price,
    last_reported
from {{ ref('consolidated_prices') }}
where date between {{ var('start_date') }} and {{ var('end_date') }}
union all
select
    'evaluated' as series,
    date,
    company_id,
    price,
    last_reported
from {{ ref('evaluated_prices') }}
where date between {{ var('start_date') }} and {{ var('end_date') }}
union all
select
    'modelled' as series,
    date,
    company_id,
    price,
    last_reported
from {{ ref('modelled_prices') }}
where date between {{ var('start_date') }} and {{ var('end_date') }}
