-- The rows of baskets whose member had exited before the basket traded, and has had no close since.
-- Grain: date, index_id, company_id.
with exits as (
    select
        company_id,
        date,
        description,
        private_again_on as back_on
    from {{ ref('int_exits') }}
    union all
    select
        actions.security_id as company_id,
        actions.date,
        actions.action || ' on ' || actions.date as description,
        coalesce(min(closes.date), date '9999-12-31') as back_on
    from {{ ref('stg_listed_actions') }} as actions
    left join {{ ref('stg_listed_prices') }} as closes
        on actions.security_id = closes.security_id and actions.date < closes.date
    where actions.action in ('acquisition', 'delisting', 'bankruptcy')
    group by actions.security_id, actions.date, actions.action
)

select
    baskets.source_file,
    baskets.source_row,
    baskets.company_id,
    min(exits.description) as description
from {{ ref('stg_baskets') }} as baskets
inner join exits
    on baskets.company_id = exits.company_id and baskets.date > exits.date and baskets.date <= exits.back_on
group by baskets.source_file, baskets.source_row, baskets.company_id
order by baskets.source_file, baskets.source_row
