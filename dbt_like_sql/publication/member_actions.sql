-- One member's recorded actions that are dated after start_date and count by end_date.
-- Grain: quoted_on, action.
with actions as (
    select
        date,
        quoted_on,
        company_id,
        action,
        ratio,
        source_file,
        source_row
    from {{ ref('stg_corporate_actions') }}
    union all
    select
        date,
        quoted_on,
        security_id as company_id,
        action,
        ratio,
        source_file,
        source_row
    from {{ ref('stg_listed_actions') }}
)

select * from actions
where
    company_id = {{ var('company_id') }}
    and quoted_on > {{ var('start_date') }}
    and date <= {{ var('end_date') }}
order by quoted_on, action
