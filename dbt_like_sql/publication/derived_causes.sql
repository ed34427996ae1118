-- The changes behind one restatement that can move a derived index while its underlyings stay as they were.
-- Grain: one change.
select
    changes.feed,
    changes.change,
    changes.detail
from {{ ref('input_changes') }} as changes
inner join {{ ref('restatements') }} as restatements
    on changes.revision between restatements.first_revision and restatements.revision
where
    restatements.restatement_id = {{ var('number') }}
    and changes.feed in ('settings', 'fx_rates', 'benchmarks')
    and coalesce(changes.date, '-infinity') <= (
        select max(levels.date) from {{ ref('restatement_levels') }} as levels
        where levels.restatement_id = {{ var('number') }}
    )
