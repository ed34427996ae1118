-- Each index's last review that closed by end_date, and its verdict on one company. The verdict's columns
-- are empty if the company was not a candidate.
-- Grain: index_id.
with latest as (
    select
        index_id,
        max(review_close) as review_close
    from {{ ref('selections') }}
    where list_contains({{ var('indexes') }}::varchar[], index_id) and review_close <= {{ var('end_date') }}
    group by index_id
),

candidates as (
    select selections.*
    from {{ ref('selections') }} as selections
    semi join latest
        on selections.index_id = latest.index_id and selections.review_close = latest.review_close
),

reviews as (
    select
        index_id,
        data_date,
        pro_forma_date,
        review_close,
        effective_date,
        count(*) as candidates,
        count_if(selected) as members
    from candidates
    group by index_id, data_date, pro_forma_date, review_close, effective_date
)

select
    reviews.*,
    outcomes.membership_date,
    verdict.selected,
    verdict.rank,
    verdict.weight,
    verdict.base_weight,
    verdict.rule,
    verdict.reason,
    verdict.was_member
from reviews
left join {{ ref('review_outcomes') }} as outcomes
    on
        reviews.index_id = outcomes.index_id
        and reviews.review_close = outcomes.review_close
        and reviews.effective_date = outcomes.effective_date
left join candidates as verdict
    on
        reviews.index_id = verdict.index_id
        and reviews.effective_date = verdict.effective_date
        and verdict.company_id = {{ var('company_id') }}
order by reviews.index_id, reviews.effective_date
