-- Prices that are dated before an action which adjusts prices, and count on that action's day: a report
-- from the weekend before it, or a set_price whose range crosses it.
-- Grain: date, company_id, vendor.
select
    reports.date,
    reports.company_id,
    reports.vendor,
    reports.price,
    reports.quoted_on,
    reports.overridden,
    first(actions.action order by actions.quoted_on, actions.action) as kind
from {{ ref('reported_prices') }} as reports
inner join {{ ref('stg_corporate_actions') }} as actions
    on
        reports.company_id = actions.company_id
        and reports.date = actions.date
        and reports.quoted_on < actions.quoted_on
where
    reports.date between {{ var('start_date') }} and {{ var('end_date') }}
    and actions.action in ('split', 'special_dividend', 'spin_off')
group by all
order by all
