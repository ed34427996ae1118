-- What each trade and each row of an order adds to every business day from first_day to before end_day.
-- Grain: one row for each of those, and one more for the day on which an order is placed.
-- The linter does not know that a union by name fills missing columns with null.
-- noqa: disable=AM07
with reports as (
    select
        *,
        row_number() over (
            partition by quoted_on, company_id, volume, price, is_forward, vendor order by trade_id
        ) as nth_alike
    from {{ ref('stg_trades') }}
),

-- Vendors that report the same day, volume, price and kind report one trade. A repeat adds only its
-- contributor.
trades as (
    select
        *,
        volume is null or row_number() over (
            partition by quoted_on, company_id, volume, price, is_forward, nth_alike order by vendor
        ) = 1 as counts
    from reports
),

-- An order counts on its first business day even if it closed in the weekend before.
orders as (
    select
        company_id,
        side,
        volume,
        contributor,
        date,
        date = min(date) over history as placed,
        least(
            lead(date) over history,
            greatest(coalesce(closed_on, date '9999-01-01') + 1, if(placed, date + 1, date))
        ) as end_day
    from {{ ref('stg_orders') }}
    window history as (partition by vendor, company_id, order_id order by quoted_on)
)

select
    company_id,
    date as first_day,
    date + 1 as end_day,
    contributor,
    if(counts, volume, 0)::decimal(38, 10) as trade_volume,
    (counts and not is_forward)::integer as trade_count,
    (counts and is_forward)::integer as forward_trade_count
from trades
union all by name
select
    company_id,
    date as first_day,
    end_day,
    contributor,
    volume::decimal(38, 10) as order_volume,
    (side = 'bid')::integer as open_bids,
    (side = 'ask')::integer as open_asks
from orders
where date < end_day
union all by name
select
    company_id,
    date as first_day,
    date + 1 as end_day,
    (side = 'bid')::integer as bid_count,
    (side = 'ask')::integer as ask_count
from orders
where placed and date < end_day
