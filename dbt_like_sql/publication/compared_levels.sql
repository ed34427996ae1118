-- For each day of the given indexes, up to the last published one: the three series as published, as they
-- would be published now, and as calculated. A day that one of them lacks has three empty values there.
-- `is_plain` marks a day that is under no decline and is published as calculated. Nearly all are, and
-- leaving them out by this column is much quicker than comparing their lists.
-- Grain: index_id, date.
with calculated as (
    select
        coalesce(calculated.index_id, declined.index_id) as index_id,
        coalesce(calculated.date, declined.date) as date,
        calculated.level,
        calculated.total_return,
        calculated.net_return,
        declined.level as scaled_level,
        declined.total_return as scaled_total_return,
        declined.net_return as scaled_net_return,
        declined.is_declined,
        (declined.index_id is not null) as is_scaled
    from {{ ref('rounded_levels') }} as calculated
    full join {{ ref('standing_declines') }} as declined
        on calculated.index_id = declined.index_id and calculated.date = declined.date
),

days as (
    select
        coalesce(published.index_id, calculated.index_id) as index_id,
        coalesce(published.date, calculated.date) as date,
        published.published_at,
        [published.level, published.total_return, published.net_return] as published,
        if(
            calculated.is_scaled,
            [calculated.scaled_level, calculated.scaled_total_return, calculated.scaled_net_return],
            [calculated.level, calculated.total_return, calculated.net_return]
        ) as publishable,
        [calculated.level, calculated.total_return, calculated.net_return] as calculated,
        coalesce(calculated.is_declined, false) as is_declined,
        coalesce(
            not calculated.is_scaled
            and published.level = calculated.level
            and published.total_return = calculated.total_return
            and published.net_return = calculated.net_return,
            false
        ) as is_plain
    from {{ ref('latest_versions') }} as published
    full join calculated on published.index_id = calculated.index_id and published.date = calculated.date
)

select days.*
from days
inner join {{ ref('publication_progress') }} as progress on days.index_id = progress.index_id
where
    days.date <= progress.published_through and list_contains({{ var('indexes') }}::varchar[], days.index_id)
