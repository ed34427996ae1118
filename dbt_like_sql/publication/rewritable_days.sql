-- The published days whose files may follow the input: those from start_date on, and each index's latest.
-- While an index has a correction that is not decided, only a latest day outside it may change. What was
-- sent out for a declined day stands, but for what it says of the next day.
-- Grain: date, index_id.
with proposed as (
    select * from {{ ref('proposed_levels') }}
),

declined as (
    select * from {{ ref('standing_declines') }}
    where is_declined
),

days as (
    select distinct
        published.date,
        published.index_id,
        published.date = progress.published_through as is_latest,
        published.date >= {{ var('start_date') }} and declined.date is null as is_recalculated
    from {{ ref('published_levels') }} as published
    inner join {{ ref('publication_progress') }} as progress on published.index_id = progress.index_id
    left join declined on published.index_id = declined.index_id and published.date = declined.date
    anti join proposed on published.index_id = proposed.index_id and published.date = proposed.date
)

select * from days
where is_latest or (is_recalculated and index_id not in (select proposed.index_id from proposed))
