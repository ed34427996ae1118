-- The aliases for all vendors that are themselves another company's id, and would take over its rows.
-- Grain: alias.
with aliases as (
    select * from {{ source('raw', 'aliases') }}
    where not superseded
),

company_ids as (
    select company_id from {{ source('raw', 'companies') }}
    union
    select company_id from aliases
)

select
    aliases.source_file,
    aliases.source_row,
    aliases.alias,
    aliases.company_id
from aliases
inner join company_ids on aliases.alias = company_ids.company_id
where aliases.vendor is null and aliases.alias <> aliases.company_id
order by aliases.source_file, aliases.source_row
