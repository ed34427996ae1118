-- For each index that has published: the lines of its own levels.csv, each ending in `label`, and its days
-- since the launch.
-- Grain: index_id.
select
    index_id,
    string_agg(
        concat(
            date, ',', level, ',', total_return, ',', net_return, ',', version, ',', back_test,
            {{ var('label') }}, chr(13), chr(10)
        ),
        '' order by date
    ) as csv_lines,
    list(date::varchar) filter (where back_test = 'false' and level is not null) as live_days
from {{ ref('levels_as_text') }}
group by index_id
