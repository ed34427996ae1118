-- For the review of each of `indexes` at `closes`, each member's figure of `measures` over its figure on the
-- previous review's data date. Members are those that it selects, and those held at `eves`, the close before.
-- A listed index's screens may use an earlier day than its weights; then the further ratio is given.
-- Grain: index_id, date, measure, company_id.
with asked as (
    select
        unnest({{ var('indexes') }}::varchar[]) as index_id,
        unnest({{ var('closes') }}::date[]) as review_close,
        unnest({{ var('eves') }}::date[]) as eve,
        unnest({{ var('measures') }}::varchar[]) as measure
),

reviews as (
    select
        index_id,
        review_close,
        max(data_date) as data_date,
        lag(max(data_date)) over (partition by index_id order by review_close) as previous_data_date
    from {{ ref('selections') }}
    where list_contains({{ var('indexes') }}::varchar[], index_id)
    group by index_id, review_close
),

members as (
    select
        asked.*,
        chosen.company_id
    from asked
    inner join {{ ref('selections') }} as chosen
        on asked.index_id = chosen.index_id and asked.review_close = chosen.review_close
    where chosen.selected
    union distinct
    select
        asked.*,
        held.company_id
    from asked
    inner join {{ ref('index_constituents') }} as held
        on asked.index_id = held.index_id and asked.eve = held.date
),

pairs as (
    select
        members.*,
        reviews.previous_data_date,
        unnest([reviews.data_date, outcomes.membership_date]) as used_on
    from members
    inner join reviews on members.index_id = reviews.index_id and members.review_close = reviews.review_close
    left join {{ ref('review_outcomes') }} as outcomes
        on members.index_id = outcomes.index_id and members.review_close = outcomes.review_close
),

points as (
    select distinct
        measure,
        company_id,
        unnest([used_on, previous_data_date]) as date
    from pairs
),

-- Joins on these few days are many times quicker than as-of joins with the whole history.
recent_days as (
    select distinct
        points.date,
        points.date - back.days::int as quoted_on
    from points
    cross join range(62) as back (days)
),

closes as (
    select
        recent_days.date,
        prices.security_id,
        arg_max(prices.close, prices.date) as close
    from recent_days
    inner join {{ ref('stg_listed_prices') }} as prices on recent_days.quoted_on = prices.date
    group by recent_days.date, prices.security_id
),

rates as (
    select
        recent_days.date,
        feed.currency,
        arg_max(feed.usd_rate, feed.date) as usd_rate
    from recent_days
    inner join {{ ref('stg_fx_rates') }} as feed on recent_days.quoted_on = feed.date
    group by recent_days.date, feed.currency
),

listed as (
    select
        points.*,
        securities.date as snapshot_on,
        securities.shares_outstanding * closes.close * if(securities.currency = 'GBX', 0.01, 1) as local_cap,
        replace(securities.currency, 'GBX', 'GBP') as currency
    from points
    inner join closes on points.company_id = closes.security_id and points.date = closes.date
    inner join {{ ref('stg_listed_securities') }} as securities
        on points.company_id = securities.security_id and points.date >= securities.date
    where points.measure = 'listed_market_cap'
    qualify securities.date = max(securities.date) over (partition by points.company_id, points.date)
),

figures as (
    select
        points.*,
        arg_max(valuations.post_money, valuations.date) as figure
    from points
    inner join {{ ref('int_valuations') }} as valuations
        on points.company_id = valuations.company_id and points.date >= valuations.date
    where points.measure = 'post_money'
    group by all
    union all
    select
        points.*,
        evaluated.market_cap as figure
    from points
    inner join {{ ref('evaluated_prices') }} as evaluated
        on points.company_id = evaluated.company_id and points.date = evaluated.date
    where points.measure = 'market_cap'
    union all
    select
        listed.measure,
        listed.company_id,
        listed.date,
        any_value(listed.local_cap * coalesce(rates.usd_rate, 1))
        * coalesce(product(splits.ratio), 1) as figure
    from listed
    left join rates on listed.currency = rates.currency and listed.date = rates.date
    left join {{ ref('stg_listed_actions') }} as splits
        on
            listed.company_id = splits.security_id
            and splits.action = 'split'
            and listed.snapshot_on < splits.quoted_on
            and listed.date >= splits.quoted_on
    group by listed.measure, listed.company_id, listed.date
)

select
    pairs.index_id,
    pairs.review_close as date,
    replace(pairs.measure, 'listed_', '') as measure,
    pairs.company_id,
    used.figure / earlier.figure as factor,
    pairs.used_on,
    pairs.previous_data_date
from pairs
inner join figures as used
    on pairs.measure = used.measure and pairs.company_id = used.company_id and pairs.used_on = used.date
inner join figures as earlier
    on
        pairs.measure = earlier.measure
        and pairs.company_id = earlier.company_id
        and pairs.previous_data_date = earlier.date
where used.figure > 0 and earlier.figure > 0
qualify row_number() over (
    partition by pairs.index_id, pairs.review_close, pairs.measure, pairs.company_id
    order by abs(ln(used.figure / earlier.figure)) desc, pairs.used_on desc
) = 1
