-- The limits on weights at one index's latest review. A liquidity limit is listed only where it binds.
-- Grain: rule, subject, side.
with latest as (
    select max(review_close) as review_close
    from {{ ref('selections') }}
    where index_id = {{ var('index_id') }}
)

select
    limits.rule,
    limits.subject,
    limits.side,
    limits.value,
    limits.bound,
    limits.binding,
    limits.effective_date
from {{ ref('review_limits') }} as limits
inner join latest on limits.review_close = latest.review_close
where limits.index_id = {{ var('index_id') }} and (limits.binding or limits.rule <> 'liquidity')
order by all
