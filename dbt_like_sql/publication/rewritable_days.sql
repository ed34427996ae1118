-- The published days whose files may follow the input: those from start_date on, and each index's latest.
-- While an index has a correction that is not approved, only a latest day outside it may change.
-- Grain: date, index_id.
with proposed as (
    select
        levels.index_id,
        levels.date
    from {{ ref('restatement_levels') }} as levels
    inner join {{ ref('restatements') }} as restatements
        on levels.restatement_id = restatements.restatement_id
    where restatements.status = 'proposed'
)

select distinct
    published.date,
    published.index_id,
    published.date = progress.published_through as is_latest
from {{ ref('published_levels') }} as published
inner join {{ ref('publication_progress') }} as progress on published.index_id = progress.index_id
anti join proposed on published.index_id = proposed.index_id and published.date = proposed.date
where
    published.date = progress.published_through
    or (
        published.date >= {{ var('start_date') }}
        and published.index_id not in (select unapproved.index_id from proposed as unapproved)
    )
