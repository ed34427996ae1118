-- Levels that are calculated but not published: those of later days than each index's close in report_closes,
-- and those that a restatement proposes for earlier ones.
-- Grain: index_id, date.
select
    levels.index_id,
    levels.date,
    levels.level,
    false as proposed
from {{ ref('publishable_levels') }} as levels
inner join {{ ref('report_closes') }} as closes on levels.index_id = closes.index_id
where levels.date > closes.date
union all
select
    levels.index_id,
    levels.date,
    levels.level,
    true as proposed
from {{ ref('proposed_levels') }} as levels
inner join {{ ref('report_closes') }} as closes on levels.index_id = closes.index_id
where levels.date <= closes.date and levels.level is not null
order by index_id, date
