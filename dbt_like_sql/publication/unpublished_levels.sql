-- The levels up to end_date that come after each index's last published day.
-- Grain: index_id, date.
select
    levels.index_id,
    levels.date,
    levels.level,
    levels.total_return,
    levels.net_return
from {{ ref('publishable_levels') }} as levels
inner join {{ ref('publication_progress') }} as progress on levels.index_id = progress.index_id
where levels.date <= {{ var('end_date') }} and coalesce(levels.date > progress.published_through, true)
order by levels.index_id, levels.date
