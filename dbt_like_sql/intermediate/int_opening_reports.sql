-- For each company that is reported from start_date to end_date, the reports of its last reported day up to
-- previous_date. Unlike int_latest_reports, it need not read the whole history. Not adjusted for actions.
-- Grain: company_id, vendor.
with reporting as (
    select distinct company_id
    from {{ ref('reported_prices') }}
    where date between {{ var('start_date') }} and {{ var('end_date') }}
),

last_days as (
    select
        modelled.company_id,
        modelled.last_reported
    from {{ ref('modelled_prices') }} as modelled
    semi join reporting on modelled.company_id = reporting.company_id
    where modelled.date = {{ var('previous_date') }}
)

select
    reports.company_id,
    reports.vendor,
    reports.date,
    reports.price
from {{ ref('reported_prices') }} as reports
semi join last_days on reports.company_id = last_days.company_id and reports.date = last_days.last_reported
where reports.date <= {{ var('previous_date') }}
