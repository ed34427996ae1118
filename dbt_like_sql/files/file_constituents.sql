-- What each index holds after each published close from start_date to end_date.
-- Grain: date, index_id, company_id.
select
    members.date,
    members.index_id,
    members.company_id,
    names.name,
    members.units * days.scale as units,
    members.price,
    members.weight,
    days.divisor,
    days.cash
from {{ ref('index_constituents') }} as members
inner join {{ ref('file_days') }} as days on members.index_id = days.index_id and members.date = days.date
left join {{ ref('int_names') }} as names on members.company_id = names.company_id
where members.date between {{ var('start_date') }} and {{ var('end_date') }}
order by members.date, members.index_id, members.company_id
