-- The day from which each company is known. A row of the companies feed alone does not make it so.
-- Grain: company_id.
with first_rows as (
    select
        company_id,
        min(date) as date
    from {{ source('raw', 'vendor_prices') }}
    group by company_id
    union all
    select
        company_id,
        min(date) as date
    from {{ source('raw', 'market_activity') }}
    group by company_id
    union all
    select
        company_id,
        min(date) as date
    from {{ source('raw', 'trades') }}
    group by company_id
    union all
    select
        company_id,
        min(date) as date
    from {{ source('raw', 'orders') }}
    group by company_id
    union all
    select
        company_id,
        date
    from {{ source('raw', 'funding_rounds') }}
    union all
    select
        company_id,
        date
    from {{ source('raw', 'corporate_actions') }}
    union all
    select
        company_id,
        date
    from {{ source('raw', 'overrides') }}
    where action = 'set_price'
)

select
    first_rows.company_id,
    min(calendar.session) as first_seen
from first_rows
inner join {{ ref('calendar') }} as calendar on first_rows.date = calendar.date
group by first_rows.company_id
