-- One-way turnover at each review but an index's first: the larger of what it bought and what it sold,
-- as a share of the index. Weights before the review are the previous close's, moved by the day's points.
-- Grain: index_id, review_close.
with levels as (
    select
        index_id,
        date,
        level,
        lag(date) over (partition by index_id order by date) as previous_date,
        lag(level) over (partition by index_id order by date) as previous_level
    from {{ ref('index_levels') }}
),

reviews as (
    select distinct
        levels.index_id,
        levels.date,
        levels.level,
        levels.previous_date,
        levels.previous_level
    from levels
    inner join {{ ref('selections') }} as selections
        on levels.index_id = selections.index_id and levels.date = selections.review_close
    where levels.previous_date is not null and levels.level > 0
),

moves as (
    select
        reviews.index_id,
        reviews.date,
        held.company_id,
        if(held.date = reviews.date, 1, -reviews.previous_level / reviews.level) * held.weight as weight
    from {{ ref('index_constituents') }} as held
    inner join reviews
        on held.index_id = reviews.index_id and held.date between reviews.previous_date and reviews.date
    union all
    select
        reviews.index_id,
        reviews.date,
        earned.company_id,
        -earned.points / reviews.level as weight
    from {{ ref('index_contributions') }} as earned
    inner join reviews on earned.index_id = reviews.index_id and earned.date = reviews.date
    where earned.cause <> 'dividend'
),

trades as (
    select
        index_id,
        date,
        company_id,
        sum(weight) as weight
    from moves
    group by index_id, date, company_id
)

select
    index_id,
    date as review_close,
    greatest(sum(greatest(weight, 0)), sum(greatest(-weight, 0))) as turnover
from trades
group by index_id, date
order by index_id, date
