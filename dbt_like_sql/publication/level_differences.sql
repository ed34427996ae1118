-- The published days of the given indexes that would now be published at other levels. With `whole`, no
-- decline counts: the levels are the calculated ones, and the days that differ from those are added.
-- An empty level means that the day is no longer calculated. Each row says whether the open proposal has
-- that day, and whether it has it with these very figures.
-- Grain: index_id, date.
with differences as (
    select
        *,
        if({{ var('whole') }}, calculated, publishable) as corrected
    from {{ ref('compared_levels') }}
    where
        not is_plain
        and (
            published is distinct from publishable
            or ({{ var('whole') }} and published is distinct from calculated)
        )
),

proposed as (
    select
        levels.index_id,
        levels.date,
        [levels.level, levels.total_return, levels.net_return] as series,
        -- A proposal that takes up a declined day has the whole calculated series.
        coalesce(bool_or(declined.is_declined) over (partition by levels.index_id), false) as is_whole
    from {{ ref('proposed_levels') }} as levels
    left join {{ ref('standing_declines') }} as declined
        on levels.index_id = declined.index_id and levels.date = declined.date
),

changes as (
    select
        *,
        1e4 * (corrected[1] / nullif(published[1], 0) - 1) as price_change,
        1e4 * (corrected[2] / nullif(published[2], 0) - 1) as total_change,
        1e4 * (corrected[3] / nullif(published[3], 0) - 1) as net_change
    from differences
)

select
    changes.index_id,
    changes.date,
    changes.published[1] as published_level,
    changes.corrected[1] as level,
    changes.corrected[2] as total_return,
    changes.corrected[3] as net_return,
    case greatest(abs(changes.price_change), abs(changes.total_change), abs(changes.net_change))
        when abs(changes.price_change) then changes.price_change
        when abs(changes.total_change) then changes.total_change
        else changes.net_change
    end as basis_points,
    changes.published_at,
    changes.is_declined,
    (changes.published is distinct from changes.publishable) as has_changed,
    (proposed.index_id is not null) as was_proposed,
    (proposed.series is not distinct from if(proposed.is_whole, changes.calculated, changes.corrected))
        as proposed_as_is
from changes
left join proposed on changes.index_id = proposed.index_id and changes.date = proposed.date
order by changes.index_id, changes.date
