-- The rows of the shared files of levels, from start_date to end_date.
-- Grain: date, index_id.
select
    date,
    index_id,
    level,
    total_return,
    net_return,
    version,
    published_at,
    reason,
    back_test
from {{ ref('levels_as_text') }}
order by date, index_id
