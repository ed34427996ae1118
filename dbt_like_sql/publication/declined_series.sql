-- The series that each decline calls for, from its first declined day on. A day whose calculated levels are
-- still those that were declined keeps its published figures, which may be empty. Any other is scaled, and
-- the days after the decline take the scale of its last day. A day whose calculation has come back to what
-- was published needs no scale.
-- Grain: restatement_id, index_id, date.
with compared as (
    select
        declined.*,
        [declined.level, declined.total_return, declined.net_return] as standing,
        [declined.calculated_level, declined.calculated_total_return, declined.calculated_net_return]
            as refused,
        [calculated.level, calculated.total_return, calculated.net_return] as present,
        declined.date = max(declined.date) over (partition by declined.restatement_id, declined.index_id)
            as is_last
    from {{ ref('declined_levels') }} as declined
    left join {{ ref('rounded_levels') }} as calculated
        on declined.index_id = calculated.index_id and declined.date = calculated.date
),

declined_days as (
    select
        restatement_id,
        index_id,
        date,
        standing,
        is_last,
        (standing is distinct from refused) as is_declined,
        (present is not distinct from refused) as is_unchanged,
        if(
            standing is distinct from refused and present is not distinct from standing,
            [1, 1, 1],
            [level_scale, total_return_scale, net_return_scale]
        ) as scales
    from compared
),

days as (
    select * exclude (is_last) from declined_days
    union all by name
    select
        declined_days.restatement_id,
        declined_days.index_id,
        later.date,
        false as is_declined,
        false as is_unchanged,
        declined_days.scales
    from declined_days
    inner join {{ ref('index_levels') }} as later
        on declined_days.index_id = later.index_id and declined_days.date < later.date
    where declined_days.is_last
)

select
    days.restatement_id,
    days.index_id,
    days.date,
    if(days.is_unchanged, days.standing[1], round(levels.level * days.scales[1], 2)) as level,
    if(days.is_unchanged, days.standing[2], round(levels.total_return * days.scales[2], 2)) as total_return,
    if(days.is_unchanged, days.standing[3], round(levels.net_return * days.scales[3], 2)) as net_return,
    days.scales[1] as scale,
    days.is_declined
from days
left join {{ ref('index_levels') }} as levels on days.index_id = levels.index_id and days.date = levels.date
