-- The published days of the given indexes on which the calculated level is not the latest published one.
-- An empty level means that the day is no longer calculated. Each row says whether the open proposal has
-- that day, and whether it has it with these very figures.
-- Grain: index_id, date.
with published as (
    select * from {{ ref('published_levels') }}
    qualify version = max(version) over (partition by index_id, date)
),

proposed as (
    select proposed_levels.*
    from {{ ref('restatement_levels') }} as proposed_levels
    inner join {{ ref('restatements') }} as restatements
        on proposed_levels.restatement_id = restatements.restatement_id
    where restatements.status = 'proposed'
),

differences as (
    select
        coalesce(published.index_id, calculated.index_id) as index_id,
        coalesce(published.date, calculated.date) as date,
        published.level as published_level,
        calculated.level,
        calculated.total_return,
        calculated.net_return,
        1e4 * (calculated.level / nullif(published.level, 0) - 1) as price_change,
        1e4 * (calculated.total_return / nullif(published.total_return, 0) - 1) as total_change,
        1e4 * (calculated.net_return / nullif(published.net_return, 0) - 1) as net_change
    from published
    full join {{ ref('rounded_levels') }} as calculated
        on published.index_id = calculated.index_id and published.date = calculated.date
    where
        published.level is distinct from calculated.level
        or published.total_return is distinct from calculated.total_return
        or published.net_return is distinct from calculated.net_return
)

select
    differences.index_id,
    differences.date,
    differences.published_level,
    differences.level,
    differences.total_return,
    differences.net_return,
    case greatest(abs(differences.price_change), abs(differences.total_change), abs(differences.net_change))
        when abs(differences.price_change) then differences.price_change
        when abs(differences.total_change) then differences.total_change
        else differences.net_change
    end as basis_points,
    (proposed.restatement_id is not null) as was_proposed,
    (
        proposed.restatement_id is not null
        and coalesce(proposed.level, -1) = coalesce(differences.level, -1)
        and coalesce(proposed.total_return, -1) = coalesce(differences.total_return, -1)
        and coalesce(proposed.net_return, -1) = coalesce(differences.net_return, -1)
    ) as proposed_as_is
from differences
inner join {{ ref('publication_progress') }} as progress on differences.index_id = progress.index_id
left join proposed on differences.index_id = proposed.index_id and differences.date = proposed.date
where
    differences.date <= progress.published_through
    and list_contains({{ var('indexes') }}::varchar[], differences.index_id)
order by differences.index_id, differences.date
