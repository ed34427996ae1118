-- The reviews that close from start_date with a change, beside those without it, which are in a temporary
-- table. A side that has no review at that close is empty.
-- Grain: index_id, review_close.
select
    coalesce(reviews.index_id, unchanged.index_id) as index_id,
    coalesce(reviews.date, unchanged.date) as review_close,
    coalesce(reviews.effective_date, unchanged.effective_date) as effective_date,
    false as projected,
    reviews.members as members_with,
    unchanged.members as members_without,
    reviews.turnover as turnover_with,
    unchanged.turnover as turnover_without
from {{ ref('completed_reviews') }} as reviews
full join reviews_without as unchanged
    on reviews.index_id = unchanged.index_id and reviews.date = unchanged.date
where coalesce(reviews.date, unchanged.date) >= {{ var('start_date') }}
order by all
