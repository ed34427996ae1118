-- The funding rounds from start_date to end_date that make an exited company private again, each with the
-- latest exit that it ends. A round on the day of another exit revives nobody.
-- Grain: date, company_id.
with exits as (
    select * from {{ ref('int_exits') }}
),

rounds as (
    select * from {{ ref('stg_funding_rounds') }}
    where date between {{ var('start_date') }} and {{ var('end_date') }}
)

select
    rounds.date,
    rounds.company_id,
    rounds.post_money,
    exits.description as ended_exit
from rounds
inner join exits on rounds.company_id = exits.company_id and rounds.date = exits.private_again_on
left join exits as same_day on rounds.company_id = same_day.company_id and rounds.date = same_day.date
where same_day.date is null
qualify
    row_number() over (
        partition by rounds.date, rounds.company_id
        order by exits.date desc, exits.action asc, rounds.quoted_on desc
    ) = 1
order by rounds.date, rounds.company_id
