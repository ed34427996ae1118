-- For each index without levels: how many candidates each rule removed at its latest review, with an example.
-- Grain: index_id, rule.
with latest as (
    select selections.*
    from {{ ref('selections') }} as selections
    anti join {{ ref('index_levels') }} as levels on selections.index_id = levels.index_id
    qualify selections.review_close = max(selections.review_close) over (partition by selections.index_id)
)

select
    index_id,
    review_close,
    rule,
    count(*) as removed,
    min(company_id) as example,
    arg_min(reason, company_id) as reason
from latest
group by index_id, review_close, rule
order by index_id asc, removed desc, rule asc
