-- What each index holds after each published close from start_date to end_date.
-- Grain: date, index_id, company_id.
select
    members.date,
    members.index_id,
    members.company_id,
    names.name,
    members.units,
    members.price,
    members.weight,
    levels.divisor,
    levels.cash
from {{ ref('index_constituents') }} as members
inner join {{ ref('index_levels') }} as levels
    on members.index_id = levels.index_id and members.date = levels.date
inner join {{ ref('file_levels') }} as published
    on members.index_id = published.index_id and members.date = published.date
left join {{ ref('int_names') }} as names on members.company_id = names.company_id
where members.date between {{ var('start_date') }} and {{ var('end_date') }}
order by members.date, members.index_id, members.company_id
