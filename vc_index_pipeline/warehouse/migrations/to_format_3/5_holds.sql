-- Holds name a vendor, and a release covers its figures once.
alter table hold_moves add column vendor varchar;
alter table hold_moves add column spent_at timestamp;
update hold_moves set spent_at = used.published_at
from (
    select hold_id, index_id, min(published_at) as published_at
    from holds join published_levels using (date)
    where status = 'released' and published_at >= decided_at
    group by all
) as used
where hold_moves.hold_id = used.hold_id and hold_moves.index_id = used.index_id;
