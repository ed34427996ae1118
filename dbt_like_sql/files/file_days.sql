-- The days from start_date to end_date whose calculated tables are the ones that were published, so that
-- files may be written from them. Units and cash times `scale` give the published level, which is empty if
-- it was withdrawn. If the input has changed since, the next day must agree too, as the holdings after a
-- close can change only later levels.
-- Grain: date, index_id.
with published as (
    select * from {{ ref('published_levels') }}
    where date between {{ var('start_date') }} and {{ var('end_date') }}::date + 14
    qualify version = max(version) over (partition by index_id, date)
),

calculated as (
    select
        publishable.*,
        levels.level as unrounded,
        levels.cash,
        levels.divisor
    from {{ ref('publishable_levels') }} as publishable
    inner join {{ ref('index_levels') }} as levels
        on publishable.index_id = levels.index_id and publishable.date = levels.date
    where levels.date between {{ var('start_date') }} and {{ var('end_date') }}::date + 14
),

compared as (
    select
        published.index_id,
        published.date,
        published.level,
        calculated.scale,
        calculated.cash * calculated.scale as cash,
        calculated.divisor,
        published.revision = (select max(known.revision) from {{ ref('revisions') }} as known) as is_current,
        coalesce(published.level, -1) = coalesce(calculated.level, -1)
        and coalesce(published.total_return, -1) = coalesce(calculated.total_return, -1)
        and coalesce(published.net_return, -1) = coalesce(calculated.net_return, -1)
        and coalesce(abs(calculated.unrounded * calculated.scale - published.level) < 0.0051, true) as agrees
    from published
    left join calculated on published.index_id = calculated.index_id and published.date = calculated.date
)

select * exclude (agrees, is_current) from compared
qualify agrees and (is_current or lead(agrees, 1, true) over (partition by index_id order by date))
