-- A company has exited from `date` to the day before `private_again_on`.
-- Grain: date, company_id, action.
select
    exits.date,
    exits.company_id,
    exits.action,
    exits.action || ' on ' || exits.date as description,
    coalesce(min(rounds.date), date '9999-12-31') as private_again_on
from {{ ref('stg_corporate_actions') }} as exits
left join {{ ref('stg_funding_rounds') }} as rounds
    on exits.company_id = rounds.company_id and exits.date < rounds.date
where
    exits.action in (
        'ipo', 'acquisition', 'merger', 'reverse_merger', 'buyout', 'bankruptcy', 'out_of_business'
    )
group by exits.date, exits.company_id, exits.action
