-- What a decline of the given indexes puts on record: each day from the first that is not published as
-- calculated to the last published one, with its published level over its calculated one. A day that lacks
-- either takes the scale of the day before. So does a day whose correction is held, as its input is in doubt.
-- Grain: index_id, date.
with days as (
    select
        days.*,
        (days.published is distinct from days.calculated) as differs,
        (days.published is distinct from days.publishable and proposed.date is null) as is_held,
        days.date = max(days.date) over (partition by days.index_id) as is_last
    from {{ ref('compared_levels') }} as days
    left join {{ ref('proposed_levels') }} as proposed
        on days.index_id = proposed.index_id and days.date = proposed.date
),

scaled as (
    select
        days.index_id,
        days.date,
        if(days.is_held, null, days.published) as published,
        if(days.is_held, null, days.calculated) as calculated,
        case
            when days.is_held then null
            when days.differs or days.is_last
                then [
                    days.published[1] / nullif(levels.level, 0),
                    days.published[2] / nullif(levels.total_return, 0),
                    days.published[3] / nullif(levels.net_return, 0)
                ]
            else [1, 1, 1]
        end as scales
    from days
    left join {{ ref('index_levels') }} as levels
        on days.index_id = levels.index_id and days.date = levels.date
    qualify bool_or(days.differs or days.is_last) over (partition by days.index_id order by days.date)
)

select
    index_id,
    date,
    published[1] as level,
    published[2] as total_return,
    published[3] as net_return,
    calculated[1] as calculated_level,
    calculated[2] as calculated_total_return,
    calculated[3] as calculated_net_return,
    coalesce(last_value(scales[1] ignore nulls) over so_far, 1) as level_scale,
    coalesce(last_value(scales[2] ignore nulls) over so_far, 1) as total_return_scale,
    coalesce(last_value(scales[3] ignore nulls) over so_far, 1) as net_return_scale
from scaled
window so_far as (partition by index_id order by date)
order by index_id, date
