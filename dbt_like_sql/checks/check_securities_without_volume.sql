-- The securities that have closes and never a volume, so that their traded value is unknown.
-- Grain: security_id.
select
    security_id,
    min(source_file) as source_file
from {{ ref('stg_listed_prices') }}
group by security_id
having count(volume) = 0
order by security_id
