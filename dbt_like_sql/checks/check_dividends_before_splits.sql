-- Each amount that was paid before a split, with the next split and each file that has the payer's prices.
-- Grain: source_file, source_row, price_file.
with actions as (
    select
        *,
        min(date) filter (where action = 'split') over (
            partition by is_listed, subject order by date
            range between interval 1 day following and unbounded following
        ) as split_on
    from {{ ref('check_all_actions') }}
),

price_files as (
    select
        true as is_listed,
        security_id as subject,
        source_file
    from {{ source('raw', 'listed_prices') }}
    union
    select
        false as is_listed,
        company_id as subject,
        source_file
    from {{ source('raw', 'vendor_prices') }}
    union
    select
        false as is_listed,
        company_id as subject,
        source_file
    from {{ source('raw', 'public_prices') }}
)

select
    actions.source_file,
    actions.source_row,
    actions.subject,
    actions.split_on,
    price_files.source_file as price_file
from actions
inner join price_files on actions.is_listed = price_files.is_listed and actions.subject = price_files.subject
where actions.amount is not null and actions.split_on is not null
order by actions.source_file, actions.source_row, price_file
