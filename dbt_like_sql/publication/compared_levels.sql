-- For each day of the given indexes, up to the last published one: the three series as published, as they
-- would be published now, and as calculated. A day that one of them lacks has three empty values there.
-- Grain: index_id, date.
with published as (
    select * from {{ ref('published_levels') }}
    qualify version = max(version) over (partition by index_id, date)
),

calculated as (
    select
        coalesce(calculated.index_id, declined.index_id) as index_id,
        coalesce(calculated.date, declined.date) as date,
        [calculated.level, calculated.total_return, calculated.net_return] as series,
        if(declined.index_id is null, null, [declined.level, declined.total_return, declined.net_return])
            as scaled,
        declined.is_declined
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
        coalesce(calculated.scaled, calculated.series, [null, null, null]) as publishable,
        coalesce(calculated.series, [null, null, null]) as calculated,
        coalesce(calculated.is_declined, false) as is_declined
    from published
    full join calculated on published.index_id = calculated.index_id and published.date = calculated.date
)

select days.*
from days
inner join {{ ref('publication_progress') }} as progress on days.index_id = progress.index_id
where
    days.date <= progress.published_through and list_contains({{ var('indexes') }}::varchar[], days.index_id)
