-- The calculated levels at two decimals, whatever has been declined.
-- Grain: index_id, date.
select
    index_id,
    date,
    round(level, 2) as level,
    round(total_return, 2) as total_return,
    round(net_return, 2) as net_return
from {{ ref('index_levels') }}
