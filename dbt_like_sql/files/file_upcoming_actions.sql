-- For each published close: members' actions that the feeds hold for the days ahead, members' last days,
-- and the changes of a review that has been announced.
-- Grain: date, index_id, action_date, company_id, action.
with members as (
    select held.*
    from {{ ref('index_constituents') }} as held
    inner join {{ ref('levels_as_text') }} as published
        on held.index_id = published.index_id and held.date = published.date
    where held.date between {{ var('start_date') }} and {{ var('end_date') }}
),

actions as (
    select
        date,
        company_id,
        action,
        price,
        amount,
        ratio
    from {{ ref('stg_corporate_actions') }}
    union all
    select
        calendar.session as date,
        listed.security_id as company_id,
        listed.action,
        listed.price,
        listed.amount,
        listed.ratio
    from {{ source('raw', 'listed_actions') }} as listed
    inner join {{ ref('calendar') }} as calendar on listed.date = calendar.date
    where not listed.superseded
),

upcoming as (
    select
        members.date,
        members.index_id,
        actions.date as action_date,
        members.company_id,
        actions.action,
        actions.price,
        actions.amount,
        actions.ratio
    from members
    inner join actions
        on
            members.company_id = actions.company_id
            and actions.date between members.date + 1 and members.date + {{ var('days_ahead') }}::integer
    union all
    select
        date,
        index_id,
        leaves_on as action_date,
        company_id,
        'leaves after ' || exit_action as action,
        null as price,
        null as amount,
        null as ratio
    from members
    where leaves_on is not null
    union all
    select
        published.date,
        published.index_id,
        pro_forma.review_close as action_date,
        pro_forma.company_id,
        'review ' || pro_forma.change as action,
        null as price,
        null as amount,
        null as ratio
    from {{ ref('levels_as_text') }} as published
    inner join {{ ref('pro_forma') }} as pro_forma
        on
            published.index_id = pro_forma.index_id
            and published.date between pro_forma.date and pro_forma.review_close - 1
    where pro_forma.change <> 'stays'
)

select
    upcoming.date,
    upcoming.index_id,
    upcoming.action_date,
    upcoming.company_id,
    names.name,
    upcoming.action,
    upcoming.price,
    upcoming.amount,
    upcoming.ratio
from upcoming
left join {{ ref('int_names') }} as names on upcoming.company_id = names.company_id
order by upcoming.date, upcoming.index_id, upcoming.action_date, upcoming.company_id, upcoming.action
