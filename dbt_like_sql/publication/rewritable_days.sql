-- The published days whose files may follow the input: those from start_date on, and each index's latest,
-- unless a proposed restatement would change them.
-- Grain: date, index_id.
select distinct
    published.date,
    published.index_id,
    published.date = progress.published_through as is_latest,
    coalesce(declined.is_declined, false) as is_declined
from {{ ref('published_levels') }} as published
inner join {{ ref('publication_progress') }} as progress on published.index_id = progress.index_id
left join {{ ref('standing_declines') }} as declined
    on published.index_id = declined.index_id and published.date = declined.date
anti join {{ ref('proposed_levels') }} as proposed
    on published.index_id = proposed.index_id and published.date = proposed.date
where published.date = progress.published_through or published.date >= {{ var('start_date') }}
