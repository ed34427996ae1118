-- What the screens need to know about each candidate: everything as of a review's data date, and the
-- exits and spin-offs that became known by `known_on` (its pro forma date or its close).
-- Grain: data_date, known_on, company_id.
with reviews as (
    select
        unnest({{ var('data_dates') }})::date as data_date,
        unnest({{ var('known_dates') }})::date as known_on
),

data_dates as (
    select distinct
        data_date,
        (data_date - to_months({{ var('order_months') }}))::date as orders_after,
        (data_date - to_months({{ var('trade_months') }}))::date as trades_after
    from reviews
),

actions as (
    select * from {{ ref('stg_corporate_actions') }}
),

-- Cut down to the data dates first: an outer join would take in the whole history.
scores as (
    select stored.* from {{ ref('liquidity_scores') }} as stored
    semi join data_dates on stored.date = data_dates.data_date
),

factors as (
    select stored.* from {{ ref('liquidity_factors') }} as stored
    semi join data_dates on stored.date = data_dates.data_date
),

consolidated as (
    select stored.* from {{ ref('consolidated_prices') }} as stored
    semi join data_dates on stored.date = data_dates.data_date
),

evaluated as (
    select stored.* from {{ ref('evaluated_prices') }} as stored
    semi join data_dates on stored.date = data_dates.data_date
),

modelled as (
    select stored.* from {{ ref('modelled_prices') }} as stored
    semi join data_dates on stored.date = data_dates.data_date
),

candidates as (
    select
        reviews.data_date,
        reviews.known_on,
        companies.company_id
    from reviews
    inner join {{ ref('int_known_companies') }} as companies on reviews.data_date >= companies.first_seen
),

-- The windows overlap, so activity is first added up over the periods between their edges.
window_edges as (
    select distinct unnest([data_date, orders_after, trades_after]) as date from data_dates
),

periods as (
    select
        days.date,
        min(window_edges.date) as period_end
    from {{ ref('calendar') }} as days
    inner join window_edges on days.date <= window_edges.date
    where days.date >= {{ var('first_activity_date') }}
    group by days.date
),

activity_by_period as (
    select
        periods.period_end,
        daily.company_id,
        sum(daily.ask_count)::bigint as ask_count,
        sum(daily.bid_count)::bigint as bid_count,
        sum(daily.trade_count)::bigint as trade_count,
        sum(daily.forward_trade_count)::bigint as forward_trade_count
    from {{ ref('stg_market_activity') }} as daily
    inner join periods on daily.date = periods.date
    where daily.date between {{ var('first_activity_date') }} and {{ var('end_date') }}
    group by periods.period_end, daily.company_id
),

activity as (
    select
        dates.data_date,
        totals.company_id,
        sum(if(totals.period_end > dates.orders_after, totals.ask_count, 0)) as ask_count,
        sum(if(totals.period_end > dates.orders_after, totals.bid_count, 0)) as bid_count,
        sum(if(totals.period_end > dates.trades_after, totals.trade_count, 0)) as trade_count,
        sum(if(totals.period_end > dates.trades_after, totals.forward_trade_count, 0)) as forward_trade_count
    from data_dates as dates
    inner join activity_by_period as totals
        on
            dates.data_date >= totals.period_end
            and least(dates.orders_after, dates.trades_after) < totals.period_end
    group by dates.data_date, totals.company_id
),

registrations as (
    select
        dates.data_date,
        actions.company_id,
        max(actions.date) as registered_on
    from data_dates as dates
    inner join actions on dates.data_date >= actions.date
    where actions.action in ('registration_filed', 'registration_withdrawn', 'ipo')
    group by dates.data_date, actions.company_id
    having
        max(actions.quoted_on) filter (where actions.action = 'registration_filed')
        > coalesce(
            max(actions.quoted_on) filter (where actions.action <> 'registration_filed'), date '0001-01-01'
        )
),

exits as (
    select
        reviews.data_date,
        reviews.known_on,
        exited.company_id,
        min(exited.description) filter (
            where exited.date <= reviews.data_date and exited.private_again_on > reviews.data_date
        ) as exit_on_data_date,
        min(exited.description) filter (where exited.private_again_on > reviews.known_on) as exit_when_known,
        min(exited.description) filter (where exited.date > reviews.data_date) as exit_since_data_date
    from reviews
    inner join {{ ref('int_exits') }} as exited on reviews.known_on >= exited.date
    group by reviews.data_date, reviews.known_on, exited.company_id
),

spin_offs as (
    select distinct
        reviews.data_date,
        reviews.known_on,
        actions.company_id
    from reviews
    inner join actions on reviews.data_date < actions.date and reviews.known_on >= actions.date
    where actions.action = 'spin_off'
)

select
    candidates.data_date,
    candidates.known_on,
    candidates.company_id,
    companies.sector,
    companies.country,
    valuations.post_money,
    scores.score as liquidity_score,
    coalesce(factors.trade_volume, 0) as adtv,
    consolidated.price as consolidated_price,
    consolidated.last_reported as consolidated_last_reported,
    evaluated.price as evaluated_price,
    evaluated.last_reported as evaluated_last_reported,
    modelled.price as modelled_price,
    modelled.last_reported as modelled_last_reported,
    evaluated.market_cap,
    evaluated.all_reported_since,
    coalesce(activity.ask_count, 0)::bigint as ask_count,
    coalesce(activity.bid_count, 0)::bigint as bid_count,
    coalesce(activity.trade_count, 0)::bigint as trade_count,
    coalesce(activity.forward_trade_count, 0)::bigint as forward_trade_count,
    registrations.registered_on,
    exits.exit_on_data_date,
    exits.exit_when_known,
    exits.exit_since_data_date,
    spin_offs.company_id is not null as spin_off_since_data_date
from candidates
asof left join {{ ref('int_valuations') }} as valuations
    on candidates.company_id = valuations.company_id and candidates.data_date >= valuations.date
asof left join {{ ref('stg_company_history') }} as companies
    on candidates.company_id = companies.company_id and candidates.data_date >= companies.valid_from
left join scores
    on candidates.company_id = scores.company_id and candidates.data_date = scores.date
left join factors
    on candidates.company_id = factors.company_id and candidates.data_date = factors.date
left join consolidated
    on candidates.company_id = consolidated.company_id and candidates.data_date = consolidated.date
left join modelled
    on candidates.company_id = modelled.company_id and candidates.data_date = modelled.date
left join evaluated
    on candidates.company_id = evaluated.company_id and candidates.data_date = evaluated.date
left join activity
    on candidates.company_id = activity.company_id and candidates.data_date = activity.data_date
left join registrations
    on candidates.company_id = registrations.company_id and candidates.data_date = registrations.data_date
left join exits
    on
        candidates.company_id = exits.company_id
        and candidates.data_date = exits.data_date
        and candidates.known_on = exits.known_on
left join spin_offs
    on
        candidates.company_id = spin_offs.company_id
        and candidates.data_date = spin_offs.data_date
        and candidates.known_on = spin_offs.known_on
order by candidates.data_date, candidates.known_on, candidates.company_id
