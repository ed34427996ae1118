-- The levels that were published under one revision, and that its recalculation does not give. An empty
-- index_id or day selects them all. A withdrawn level agrees with a day that is not calculated.
-- Grain: index_id, date, version.
select
    published.index_id,
    published.date,
    published.version,
    published.revision,
    [published.level, published.total_return, published.net_return] as published_series,
    [calculated.level, calculated.total_return, calculated.net_return] as calculated_series
from {{ ref('published_levels') }} as published
left join {{ ref('rounded_levels') }} as calculated
    on published.index_id = calculated.index_id and published.date = calculated.date
where
    published.revision = {{ var('revision') }}
    and coalesce(published.index_id = {{ var('index_id') }}, true)
    and coalesce(published.date = {{ var('day') }}, true)
    and (
        published.level is distinct from calculated.level
        or published.total_return is distinct from calculated.total_return
        or published.net_return is distinct from calculated.net_return
    )
order by published.date, published.index_id, published.version
