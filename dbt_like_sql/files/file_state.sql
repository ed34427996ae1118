-- The latest publication, revision, decision and announcement. While they stay the same, so do the files.
-- Grain: one row.
select
    (select max(levels.published_at) from {{ ref('published_levels') }} as levels) as published_at,
    (select max(revisions.revision) from {{ ref('revisions') }} as revisions) as revision,
    (select max(decisions.decided_at) from {{ ref('restatement_decisions') }} as decisions) as decided_at,
    (select max(holds.decided_at) from {{ ref('holds') }} as holds) as hold_ended_at,
    (select max(pro_forma.date) from {{ ref('pro_forma') }} as pro_forma) as announced_on
