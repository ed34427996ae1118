-- The securities that have prices or actions and are not in listed_securities, each with its first row.
-- Grain: feed, security_id.
with mentions as (
    select
        'listed_prices' as feed,
        security_id,
        source_file,
        source_row
    from {{ ref('stg_listed_prices') }}
    union all
    select
        'listed_actions' as feed,
        security_id,
        source_file,
        source_row
    from {{ ref('stg_listed_actions') }}
)

select
    mentions.feed,
    mentions.security_id,
    min((mentions.source_file, mentions.source_row)) as place
from mentions
anti join {{ ref('stg_listed_securities') }} as securities on mentions.security_id = securities.security_id
group by mentions.feed, mentions.security_id
order by place
