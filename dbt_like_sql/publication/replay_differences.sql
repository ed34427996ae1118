-- The levels that were published under one revision, and that its recalculation does not give. Each is scaled
-- by the decline that was in force when it was published. An empty index_id or day selects them all.
-- A withdrawn level agrees with a day that is not calculated.
-- Grain: index_id, date, version.
with replayed as (
    select
        published.index_id,
        published.date,
        published.version,
        published.revision,
        [published.level, published.total_return, published.net_return] as published_series,
        if(
            declined.index_id is null,
            [calculated.level, calculated.total_return, calculated.net_return],
            [declined.level, declined.total_return, declined.net_return]
        ) as calculated_series
    from {{ ref('published_levels') }} as published
    left join {{ ref('rounded_levels') }} as calculated
        on published.index_id = calculated.index_id and published.date = calculated.date
    left join {{ ref('restatement_decisions') }} as decisions
        on
            published.index_id = decisions.index_id
            and decisions.status = 'declined'
            and published.published_at >= decisions.decided_at
            and published.published_at < coalesce(decisions.superseded_at, 'infinity')
    left join {{ ref('declined_series') }} as declined
        on
            decisions.restatement_id = declined.restatement_id
            and published.index_id = declined.index_id
            and published.date = declined.date
    where
        published.revision = {{ var('revision') }}
        and coalesce(published.index_id = {{ var('index_id') }}, true)
        and coalesce(published.date = {{ var('day') }}, true)
)

select * from replayed
where published_series is distinct from calculated_series
order by date, index_id, version
