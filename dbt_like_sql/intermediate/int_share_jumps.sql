-- From start_date to end_date, each snapshot of a security whose shares outstanding are `factor` times those
-- of the one before, or as much fewer, beyond its splits and rights issues.
-- Grain: date, security_id.
with snapshots as (
    select
        date,
        security_id,
        shares_outstanding as shares,
        lag(date) over earlier as previous_date,
        lag(shares_outstanding) over earlier as previous_shares
    from {{ ref('stg_listed_securities') }}
    where shares_outstanding > 0
    window earlier as (partition by security_id order by date)
),

changes as (
    select
        calendar.session as date,
        snapshots.date as snapshot_on,
        snapshots.security_id,
        snapshots.shares,
        snapshots.previous_shares,
        snapshots.previous_shares
        * coalesce(product(actions.ratio + (actions.action = 'rights')::int), 1) as expected_shares
    from snapshots
    inner join {{ ref('calendar') }} as calendar on snapshots.date = calendar.date
    left join {{ ref('stg_listed_actions') }} as actions
        on
            snapshots.security_id = actions.security_id
            and actions.action in ('split', 'rights')
            and snapshots.previous_date < actions.quoted_on
            and snapshots.date >= actions.quoted_on
    where calendar.session between {{ var('start_date') }} and {{ var('end_date') }}
    group by
        calendar.session, snapshots.date, snapshots.security_id, snapshots.shares, snapshots.previous_shares
)

select
    date,
    security_id,
    shares,
    previous_shares
from changes
where greatest(shares / expected_shares, expected_shares / shares) >= {{ var('factor') }}
qualify row_number() over (partition by date, security_id order by snapshot_on desc) = 1
