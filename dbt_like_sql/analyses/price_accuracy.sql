-- How well each price foretold the reports that came next, from start_date on: at each age of the last
-- report, and at `all` of them. Errors are differences of logs, and coverage is a share of the reports.
-- Grain: age_days, price.
select
    coalesce(errors.age_days, 'all') as age_days,
    errors.price,
    sum(errors.reports)::bigint as reports,
    sum(errors.absolute_error) / sum(errors.reports) as mean_absolute_error,
    sqrt(sum(errors.squared_error) / sum(errors.reports)) as root_mean_squared_error,
    sum(errors.in_band) / sum(errors.reports) as in_band,
    sum(errors.in_report_band) / sum(errors.reports) as in_report_band
from {{ ref('price_errors') }} as errors
where errors.date between {{ var('start_date') }} and {{ var('end_date') }}
group by grouping sets ((errors.price, errors.age_days), (errors.price))
order by
    list_position(['0', '1-7', '8-30', 'over 30'], errors.age_days) nulls last,
    list_position(['last_report', 'consolidated', 'evaluated', 'modelled'], errors.price)
