-- Prices from start_date to end_date that may undo an action. `cause` is `weekend` for a report dated before
-- the action that counts on its day, `override` for a set_price whose range crosses it, and `first_after` for
-- any other that is its vendor's first since the action, and is still to be compared with the one before.
-- Grain: date, company_id, vendor.
with actions as (
    select * from {{ ref('stg_corporate_actions') }}
    where
        action in ('split', 'special_dividend', 'spin_off', 'dividend')
        and date between {{ var('start_date') }}::date - 30 and {{ var('end_date') }}
),

nearby as (
    select
        reports.*,
        actions.action as kind,
        actions.date as acted_on,
        actions.quoted_on as action_quoted_on,
        lag(reports.date) over own as previous_date,
        lag(reports.price) over own as previous_price
    from {{ ref('reported_prices') }} as reports
    inner join actions
        on
            reports.company_id = actions.company_id
            and reports.date between actions.date - 30 and actions.date + 30
    where reports.date between {{ var('start_date') }}::date - 60 and {{ var('end_date') }}
    window own as (
        partition by reports.company_id, reports.vendor, actions.quoted_on, actions.action
        order by reports.date
    )
),

judged as (
    select
        *,
        case
            when
                kind <> 'dividend' and date = acted_on and quoted_on < action_quoted_on
                then if(overridden, 'override', 'weekend')
            when previous_date < acted_on and date >= acted_on then 'first_after'
        end as cause
    from nearby
    where date >= {{ var('start_date') }}
)

select
    date,
    company_id,
    vendor,
    price,
    previous_date,
    previous_price,
    quoted_on,
    kind,
    cause
from judged
where cause is not null
qualify
    row_number() over (
        partition by date, company_id, vendor order by cause = 'first_after', action_quoted_on, kind
    ) = 1
order by date, company_id, vendor
