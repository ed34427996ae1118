-- Everyone who is held after a review with a change, or without it. One that only the change brings in
-- joins, and one that only the change takes out leaves. The reason is that of the review with the change.
-- Grain: index_id, effective_date, company_id.
with holdings as (
    select
        index_id,
        date,
        company_id,
        weight as weight_with,
        0 as weight_without
    from {{ ref('index_constituents') }}
    union all
    select
        index_id,
        date,
        company_id,
        0 as weight_with,
        weight as weight_without
    from weights_without
),

weights as (
    select
        reviews.index_id,
        reviews.effective_date,
        holdings.company_id,
        sum(holdings.weight_with) as weight_with,
        sum(holdings.weight_without) as weight_without
    from {{ ref('what_if_reviews') }} as reviews
    inner join holdings on reviews.index_id = holdings.index_id and reviews.review_close = holdings.date
    group by reviews.index_id, reviews.effective_date, holdings.company_id
)

select
    weights.index_id,
    weights.effective_date,
    weights.company_id,
    case
        when weights.weight_without = 0 then 'joins'
        when weights.weight_with = 0 then 'leaves'
        else 'stays'
    end as change,
    weights.weight_with,
    weights.weight_without,
    selections.reason
from weights
left join {{ ref('selections') }} as selections
    on
        weights.index_id = selections.index_id
        and weights.effective_date = selections.effective_date
        and weights.company_id = selections.company_id
order by all
