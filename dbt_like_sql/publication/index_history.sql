-- Each index's life: its launch and retirement, dated changes, overrides, holds and restatements. It is the
-- warehouse's view of the same name. `date` is the first day that the event bears on. Nobody is recorded for
-- what comes from a file.
-- Grain: one event of one index.
with first_publications as (
    select
        index_id,
        min(date) as first_day,
        min(published_at) as published_at
    from {{ ref('published_levels') }}
    group by index_id
),

changes as (
    -- A vintage follows those of its parent's changes that come after its first day.
    select
        indexes.index_id,
        changes.kind,
        changes.effective,
        changes.settings,
        changes.reason,
        changes.first_revision,
        changes.last_revision
    from {{ ref('indexes') }} as indexes
    inner join {{ ref('dated_changes') }} as changes
        on changes.index_id = if(indexes.kind = 'vintage', indexes.parent_id, indexes.index_id)
    left join first_publications on indexes.index_id = first_publications.index_id
    where indexes.kind <> 'vintage' or changes.effective > first_publications.first_day
),

companies as (
    select distinct
        index_id,
        company_id,
        true as was_member
    from {{ ref('index_constituents') }}
    union distinct
    select distinct
        index_id,
        company_id,
        false as was_member
    from {{ ref('selections') }}
),

overrides as (
    -- One that names no index bears on those that have held the company; an exclusion, on its candidates too.
    select distinct
        coalesce(overrides.index_id, companies.index_id) as index_id,
        overrides.* exclude (index_id),
        (
            select coalesce(max(archived.revision), 1) from {{ source('archive', 'overrides') }} as archived
            where
                archived.change = 'added'
                and (archived.date, archived.company_id, archived.action)
                = (overrides.quoted_on, overrides.company_id, overrides.action)
                and archived.vendor is not distinct from overrides.vendor
                and archived.index_id is not distinct from overrides.index_id
        ) as revision
    from {{ ref('stg_overrides') }} as overrides
    left join companies
        on
            overrides.company_id = companies.company_id
            and (companies.was_member or overrides.action in ('exclude', 'remove'))
),

holds as (
    select distinct
        moves.index_id,
        holds.*
    from {{ ref('holds') }} as holds
    inner join {{ ref('hold_moves') }} as moves on holds.hold_id = moves.hold_id
),

restated as (
    select
        levels.index_id,
        min(levels.date) as date,
        concat(
            'restatement ', restatements.restatement_id, ': ', count(*), if(count(*) = 1, ' day', ' days'),
            ', up to ' || round(max(abs(levels.basis_points)), 2) || ' bp'
        ) as detail,
        restatements.cause,
        restatements.proposed_at,
        restatements.status = 'automatic' as is_automatic,
        coalesce(decisions.status, restatements.status) as status,
        coalesce(decisions.decided_at, restatements.decided_at) as decided_at,
        decisions.decided_by,
        coalesce(decisions.reason, restatements.reason) as reason,
        restatements.restatement_id
    from {{ ref('restatements') }} as restatements
    inner join {{ ref('restatement_levels') }} as levels
        on restatements.restatement_id = levels.restatement_id
    left join {{ ref('restatement_decisions') }} as decisions
        on levels.restatement_id = decisions.restatement_id and levels.index_id = decisions.index_id
    group by
        levels.index_id, restatements.restatement_id, restatements.cause, restatements.proposed_at,
        restatements.status, restatements.decided_at, restatements.reason,
        decisions.status, decisions.decided_at, decisions.decided_by, decisions.reason
),

events as (
    select
        indexes.index_id,
        indexes.launch_date as date,
        'launch' as event,
        'earlier levels are back-tested' as detail,
        first_publications.published_at as recorded_at,
        null::varchar as decided_by,
        null::varchar as reason
    from {{ ref('indexes') }} as indexes
    left join first_publications on indexes.index_id = first_publications.index_id
    where indexes.launch_date is not null
    union all by name
    select
        index_id,
        end_date as date,
        'retirement' as event,
        'its last close' as detail
    from {{ ref('indexes') }}
    where end_date is not null
    union all by name
    select
        changes.index_id,
        changes.effective as date,
        if(changes.kind = 'rules', 'rule_change', 'pricing_change') as event,
        changes.settings as detail,
        revisions.recorded_at,
        changes.reason
    from changes
    inner join {{ ref('revisions') }} as revisions on changes.first_revision = revisions.revision
    union all by name
    select
        changes.index_id,
        changes.effective as date,
        'change_withdrawn' as event,
        changes.settings as detail,
        revisions.recorded_at
    from changes
    inner join {{ ref('revisions') }} as revisions on changes.last_revision + 1 = revisions.revision
    union all by name
    select
        overrides.index_id,
        overrides.date,
        'override' as event,
        concat(
            overrides.action, ' ', overrides.company_id,
            ', ' || overrides.vendor, ', at ' || overrides.price, ', until ' || overrides.until
        ) as detail,
        revisions.recorded_at,
        overrides.reason
    from overrides
    left join {{ ref('revisions') }} as revisions on overrides.revision = revisions.revision
    where overrides.index_id is not null
    union all by name
    select
        index_id,
        date,
        'hold' as event,
        'hold ' || hold_id as detail,
        raised_at as recorded_at,
        split_part(cause, chr(10), 1) as reason
    from holds
    union all by name
    select
        index_id,
        date,
        if(status = 'released', 'release', 'hold_lapsed') as event,
        'hold ' || hold_id as detail,
        decided_at as recorded_at,
        decided_by,
        reason
    from holds
    where status <> 'open'
    union all by name
    select
        index_id,
        date,
        'restatement_proposed' as event,
        detail,
        proposed_at as recorded_at,
        cause as reason
    from restated
    where not is_automatic
    union all by name
    select
        index_id,
        date,
        'restatement_' || status as event,
        detail,
        decided_at as recorded_at,
        decided_by,
        reason
    from restated
    where status <> 'proposed'
)

select * from events
order by index_id, date, recorded_at, event
