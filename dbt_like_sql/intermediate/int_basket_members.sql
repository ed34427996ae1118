-- The ids in baskets that a market knows, each with the day of its first price there, if any.
-- Grain: feed, company_id.
with members as (
    select distinct company_id from {{ ref('stg_baskets') }}
),

mentions as (
    select
        'vendor_prices' as feed,
        company_id,
        date
    from {{ source('raw', 'vendor_prices') }}
    union all
    select
        'vendor_prices' as feed,
        company_id,
        quoted_on as date
    from {{ ref('stg_overrides') }}
    where action = 'set_price'
    union all
    select
        'vendor_prices' as feed,
        company_id,
        null as date
    from {{ ref('stg_companies') }}
    union all
    select
        'listed_prices' as feed,
        security_id as company_id,
        date
    from {{ source('raw', 'listed_prices') }}
    union all
    select
        'listed_prices' as feed,
        security_id as company_id,
        null as date
    from {{ source('raw', 'listed_securities') }}
)

select
    mentions.feed,
    mentions.company_id,
    min(mentions.date) as first_price
from mentions
semi join members on mentions.company_id = members.company_id
group by mentions.feed, mentions.company_id
