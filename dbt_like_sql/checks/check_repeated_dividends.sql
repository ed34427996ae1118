-- The dividends that repeat the amount of one that is at most five calendar days older.
-- Grain: source_file, source_row.
select
    source_file,
    source_row,
    subject,
    amount,
    date,
    lag(date) over (partition by is_listed, subject, amount order by date, action) as earlier_date
from {{ ref('check_all_actions') }}
where action in ('dividend', 'special_dividend') and amount is not null
qualify date - earlier_date <= 5
order by source_file, source_row
