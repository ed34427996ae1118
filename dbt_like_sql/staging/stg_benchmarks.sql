-- Grain: date (the series' own day, which need not be a business day), benchmark_id.
select
    date,
    benchmark_id,
    level,
    source_file,
    source_row
from {{ source('raw', 'benchmarks') }}
where not superseded
