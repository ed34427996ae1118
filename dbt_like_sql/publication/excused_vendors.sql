-- The vendors that a day was knowingly published without, unless prices of that day have been removed since.
-- Grain: vendor.
select published.vendor
from {{ ref('published_without') }} as published
anti join {{ ref('input_changes') }} as changes
    on
        published.revision < changes.revision
        and published.date = changes.date
        and changes.change = 'removed'
        and changes.feed in ('vendor_prices', 'listed_prices')
where
    published.index_id = {{ var('index_id') }}
    and published.date = {{ var('day') }}
