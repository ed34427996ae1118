-- Each level as it would be published: at two decimals, and scaled if a restatement was declined.
-- The calculated price level times `scale` rounds to `level`.
-- Grain: index_id, date.
with declined as (
    select * from {{ ref('standing_declines') }}
)

select
    calculated.index_id,
    calculated.date,
    calculated.level,
    calculated.total_return,
    calculated.net_return,
    1::double as scale,
    false as is_declined
from {{ ref('rounded_levels') }} as calculated
anti join declined on calculated.index_id = declined.index_id and calculated.date = declined.date
union all by name
select
    index_id,
    date,
    level,
    total_return,
    net_return,
    scale,
    is_declined
from declined
where level is not null
