-- The days from start_date to end_date on which a listed security has an action.
-- Grain: date.
select distinct date
from {{ ref('stg_listed_actions') }}
where date between {{ var('start_date') }} and {{ var('end_date') }}
