-- A security's currency and country of incorporation, from valid_from to the day before valid_before.
-- Its first snapshot also describes the closes before it.
-- Grain: security_id, valid_from.
with snapshots as (
    select
        date,
        security_id,
        currency,
        incorporation_country,
        lag(concat(currency, incorporation_country)) over (partition by security_id order by date) as previous
    from {{ ref('stg_listed_securities') }}
)

select
    security_id,
    currency,
    incorporation_country,
    case when previous is null then date '0001-01-01' else date end as valid_from,
    coalesce(lead(date) over (partition by security_id order by date), date '9999-12-31') as valid_before
from snapshots
where previous is distinct from concat(currency, incorporation_country)
