-- The last report before each day from start_date to end_date on which a company has a distribution, or an
-- action with a price. Not adjusted for actions.
-- Grain: date, company_id.
with actions as (
    select distinct
        date,
        company_id
    from {{ ref('stg_corporate_actions') }}
    where
        date between {{ var('start_date') }} and {{ var('end_date') }}
        and (price is not null or action in ('special_dividend', 'spin_off'))
),

last_days as (
    select
        actions.date,
        actions.company_id,
        max(reports.date) as reported_on
    from actions
    inner join {{ ref('reported_prices') }} as reports
        on actions.company_id = reports.company_id and actions.date > reports.date
    group by actions.date, actions.company_id
)

select
    last_days.date,
    last_days.company_id,
    last_days.reported_on,
    median(reports.price) as price
from last_days
inner join {{ ref('reported_prices') }} as reports
    on last_days.company_id = reports.company_id and last_days.reported_on = reports.date
group by last_days.date, last_days.company_id, last_days.reported_on
order by last_days.date, last_days.company_id
