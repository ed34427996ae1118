-- Each index's latest level as it would be published, which after a decline is not the calculated one.
-- Grain: index_id.
select
    latest.index_id,
    latest.date,
    coalesce(publishable.level, latest.level) as level,
    latest.day_return,
    latest.members,
    latest.published_level
from {{ ref('latest_levels') }} as latest
left join {{ ref('publishable_levels') }} as publishable
    on latest.index_id = publishable.index_id and latest.date = publishable.date
order by latest.index_id
