-- Each company's open alerts up to end_date: those after reviewed_through, which may be empty.
-- `alerts` has them in words, the latest first.
-- Grain: company_id.
select
    company_id,
    count(*) as alert_count,
    max(date) as latest_date,
    list(
        date || ' ' || kind || ', ' || vendor || ': ' || message order by date desc, kind asc, vendor asc
    ) as alerts
from {{ ref('price_alerts') }}
where date <= {{ var('end_date') }} and coalesce(date > {{ var('reviewed_through') }}::date, true)
group by company_id
order by company_id
