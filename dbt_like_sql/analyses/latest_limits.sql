-- The limits on weights at each index's last review. A liquidity limit is listed only where it binds.
-- Grain: index_id, rule, subject, side.
select
    limits.index_id,
    limits.rule,
    limits.subject,
    limits.side,
    limits.value,
    limits.bound,
    limits.binding,
    limits.effective_date
from {{ ref('review_limits') }} as limits
inner join {{ ref('latest_reviews') }} as latest
    on limits.index_id = latest.index_id and limits.review_close = latest.review_close
where limits.binding or limits.rule <> 'liquidity'
order by all
