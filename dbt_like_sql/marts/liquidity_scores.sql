-- Scores each company against those with activity in their window, day by day.
-- Grain: date, company_id.
with factors as (
    select * from {{ ref('liquidity_factors') }}
    where date between {{ var('start_date') }} and {{ var('end_date') }}
),

-- Sorted, so that the moments do not depend on the order in which threads deliver rows.
cross_sections as (
    select
        date,
        list_sort(list(trade_volume)) as trade_volume,
        list_sort(list(order_volume)) as order_volume,
        list_sort(list(two_sided_share)) as two_sided_share,
        list_sort(list(contributors)) as contributors
    from factors
    where active
    group by date
),

moments as (
    select
        date,
        list_avg(trade_volume) as trade_volume_mean,
        list_stddev_samp(trade_volume) as trade_volume_sd,
        list_avg(order_volume) as order_volume_mean,
        list_stddev_samp(order_volume) as order_volume_sd,
        list_avg(two_sided_share) as two_sided_share_mean,
        list_stddev_samp(two_sided_share) as two_sided_share_sd,
        list_avg(contributors) as contributors_mean,
        list_stddev_samp(contributors) as contributors_sd
    from cross_sections
),

z_scores as (
    select
        factors.date,
        factors.company_id,
        factors.active,
        (factors.trade_volume - moments.trade_volume_mean)
        / nullif(moments.trade_volume_sd, 0) as trade_volume,
        (factors.order_volume - moments.order_volume_mean)
        / nullif(moments.order_volume_sd, 0) as order_volume,
        (factors.two_sided_share - moments.two_sided_share_mean)
        / nullif(moments.two_sided_share_sd, 0) as two_sided_share,
        (factors.contributors - moments.contributors_mean)
        / nullif(moments.contributors_sd, 0) as contributors
    from factors
    left join moments on factors.date = moments.date
),

clipped as (
    select
        date,
        company_id,
        case
            when active
                then least(greatest(coalesce(trade_volume, 0), -{{ var('z_limit') }}), {{ var('z_limit') }})
        end as trade_volume_z,
        case
            when active
                then least(greatest(coalesce(order_volume, 0), -{{ var('z_limit') }}), {{ var('z_limit') }})
        end as order_volume_z,
        case
            when active
                then
                    least(greatest(coalesce(two_sided_share, 0), -{{ var('z_limit') }}), {{ var('z_limit') }})
        end as two_sided_share_z,
        case
            when active
                then least(greatest(coalesce(contributors, 0), -{{ var('z_limit') }}), {{ var('z_limit') }})
        end as contributors_z
    from z_scores
)

select
    date,
    company_id,
    {{ var('trade_volume_weight') }}
    * if(trade_volume_z >= 0, 1 + trade_volume_z, 1 / (1 - trade_volume_z))
    + {{ var('order_volume_weight') }}
    * if(order_volume_z >= 0, 1 + order_volume_z, 1 / (1 - order_volume_z))
    + {{ var('two_sided_share_weight') }}
    * if(two_sided_share_z >= 0, 1 + two_sided_share_z, 1 / (1 - two_sided_share_z))
    + {{ var('contributors_weight') }}
    * if(contributors_z >= 0, 1 + contributors_z, 1 / (1 - contributors_z)) as score,
    trade_volume_z,
    order_volume_z,
    two_sided_share_z,
    contributors_z
from clipped
