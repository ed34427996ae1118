-- The changes of input in a range of revisions, the likeliest cause of a restatement first. That is a day
-- that opened or closed before end_date; then a change of settings or code; then the earliest row.
-- Grain: one change.
select
    coalesce(source_file || ', row ' || source_row, feed) as place,
    change,
    detail
from {{ ref('input_changes') }}
where revision between {{ var('first_revision') }} and {{ var('last_revision') }}
order by
    (feed = 'calendar' and date <= {{ var('end_date') }}) desc,
    date asc nulls first,
    revision asc,
    source_file asc,
    source_row asc
