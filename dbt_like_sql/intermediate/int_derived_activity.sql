-- Daily activity from trades and orders. Totals are kept only where they change, and spread over the
-- calendar last, so that an order that is still open costs no more than the days that are asked for.
-- Grain: date, company_id.
with edges as (
    select
        *,
        unnest([first_day, end_day]) as day,
        unnest([1, -1]) as step
    from {{ ref('int_activity_spans') }}
),

-- A contributor is present while any of its spans is. Volumes are exact decimals, so they return to zero.
by_contributor as (
    select
        company_id,
        day,
        sum(step) as spans,
        sum(sum(step)) over (partition by company_id, contributor order by day) as open_spans,
        if(contributor is null, 0, sign(open_spans) - sign(open_spans - spans)) as contributors,
        sum(step * trade_volume) as trade_volume,
        sum(step * order_volume) as order_volume,
        sum(step * bid_count) as bid_count,
        sum(step * ask_count) as ask_count,
        sum(step * open_bids) as open_bids,
        sum(step * open_asks) as open_asks,
        sum(step * trade_count) as trade_count,
        sum(step * forward_trade_count) as forward_trade_count
    from edges
    group by company_id, contributor, day
),

totals as (
    select
        company_id,
        day as first_day,
        least(lead(day) over so_far, (select max(days.date) + 1 from {{ ref('calendar') }} as days))
            as end_day,
        sum(sum(trade_volume)) over so_far as trade_volume,
        sum(sum(order_volume)) over so_far as order_volume,
        sum(sum(bid_count)) over so_far as bid_count,
        sum(sum(ask_count)) over so_far as ask_count,
        sum(sum(open_bids)) over so_far as open_bids,
        sum(sum(open_asks)) over so_far as open_asks,
        sum(sum(trade_count)) over so_far as trade_count,
        sum(sum(forward_trade_count)) over so_far as forward_trade_count,
        sum(sum(contributors)) over so_far as contributors
    from by_contributor
    group by company_id, day
    window so_far as (partition by company_id order by day)
    qualify sum(sum(spans)) over so_far > 0
),

-- A range join alone compares every total with every day, so they meet by month first.
by_month as (
    select
        *,
        unnest(generate_series(
            datediff('month', date '2000-01-01', first_day), datediff('month', date '2000-01-01', end_day)
        )) as month
    from totals
)

select
    calendar.date,
    totals.company_id,
    coalesce(totals.trade_volume, 0)::double as trade_volume,
    coalesce(totals.order_volume, 0)::double as order_volume,
    coalesce(totals.bid_count, 0)::bigint as bid_count,
    coalesce(totals.ask_count, 0)::bigint as ask_count,
    coalesce(totals.open_bids, 0)::bigint as open_bids,
    coalesce(totals.open_asks, 0)::bigint as open_asks,
    coalesce(totals.trade_count, 0)::bigint as trade_count,
    coalesce(totals.forward_trade_count, 0)::bigint as forward_trade_count,
    totals.contributors::bigint as contributors
from by_month as totals
inner join {{ ref('calendar') }} as calendar
    on
        totals.month = datediff('month', date '2000-01-01', calendar.date)
        and totals.first_day <= calendar.date
        and totals.end_day > calendar.date
where calendar.date = calendar.session
