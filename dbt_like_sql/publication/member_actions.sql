-- The recorded actions and removals of `companies` that count by end_date.
-- Grain: company_id, quoted_on, kind.
with actions as (
    select
        date,
        company_id,
        action as kind,
        price,
        amount,
        ratio,
        quoted_on,
        source_file,
        source_row
    from {{ ref('stg_corporate_actions') }}
    union all
    select
        date,
        security_id as company_id,
        action as kind,
        price,
        amount,
        ratio,
        quoted_on,
        source_file,
        source_row
    from {{ ref('stg_listed_actions') }}
    union all
    select
        date,
        company_id,
        action as kind,
        price,
        null as amount,
        null as ratio,
        quoted_on,
        source_file,
        source_row
    from {{ ref('stg_overrides') }}
    where action = 'remove'
)

select * from actions
where list_contains({{ var('companies') }}::varchar[], company_id) and date <= {{ var('end_date') }}
order by company_id, quoted_on, kind
