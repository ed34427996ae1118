-- Each vendor's gap-filled price for one company on end_date, with the last day on which it was not carried
-- and its source on that day. start_date must be no later than that day.
-- Grain: vendor.
select
    vendor,
    arg_max(price, date) as price,
    max(date) filter (where source <> 'carried') as set_on,
    arg_max(source, date) filter (where source <> 'carried') as filled_by,
    max(last_reported) as last_reported
from {{ ref('gap_filled_prices') }}
where company_id = {{ var('company_id') }} and date between {{ var('start_date') }} and {{ var('end_date') }}
group by vendor
having max(date) = {{ var('end_date') }}
order by vendor
