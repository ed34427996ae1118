-- The reason with which a day was first published, unless prices of that day have been removed since.
-- It names the vendors that the day was published without.
-- Grain: at most one row.
select published.reason
from {{ ref('published_levels') }} as published
anti join {{ ref('input_changes') }} as changes
    on
        published.revision < changes.revision
        and published.date = changes.date
        and changes.change = 'removed'
        and changes.feed in ('vendor_prices', 'listed_prices')
where
    published.index_id = {{ var('index_id') }}
    and published.date = {{ var('day') }}
    and published.version = 1
