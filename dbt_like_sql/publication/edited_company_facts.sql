-- The companies whose latest country or sector was edited in place, in a range of revisions.
-- Grain: company_id.
with edited as (
    select * from {{ source('archive', 'companies') }}
    where change = 'removed' and revision between {{ var('first_revision') }} and {{ var('last_revision') }}
    qualify revision = min(revision) over (partition by company_id, date)
),

latest as (
    select * from {{ source('raw', 'companies') }}
    where not superseded
    qualify row_number() over (partition by company_id order by date desc nulls last) = 1
)

select
    latest.company_id,
    latest.name,
    latest.country,
    latest.sector
from latest
inner join edited on latest.company_id = edited.company_id and latest.date is not distinct from edited.date
where latest.country is distinct from edited.country or latest.sector is distinct from edited.sector
order by latest.company_id
