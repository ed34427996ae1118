-- Gives tables and columns to the facts that format 2 kept in ids and in the words of a reason.
create table indexes ("index_id" varchar not null, "name" varchar not null, "kind" varchar not null, "parent_id" varchar, "launch_date" date, "end_date" date, "currency" varchar not null, "benchmark_id" varchar);
insert into indexes
with stored as (
    select index_id from index_levels union select index_id from published_levels
),
rulebooks as (
    select json_extract(settings, '$.rulebooks') as rules from revisions order by revision desc limit 1
),
described as (
    select
        index_id,
        if(
            list_contains(json_keys(rules), index_id),
            null,
            nullif(regexp_extract(index_id, '^(.+)_vintage_\d{4}_\d{2}$', 1), '')
        ) as parent_id,
        coalesce(parent_id, index_id) as rulebook_id,
        coalesce(nullif(json_extract_string(rules, '/' || rulebook_id || '/name'), ''), rulebook_id) as name
    from stored, rulebooks
),
launches as (
    select index_id, max(date) as launch_date
    from (from published_levels qualify published_at = min(published_at) over (partition by index_id))
    group by index_id
)
select
    index_id,
    name || if(parent_id is null, '', ' Vintage ' || replace(right(index_id, 7), '_', '-')),
    if(parent_id is null, 'rulebook', 'vintage'),
    parent_id,
    launch_date,
    null,
    'USD',
    null
from described left join launches using (index_id);

create table published_without ("index_id" varchar not null, "date" date not null, "vendor" varchar not null, "revision" bigint not null);
insert into published_without
select
    index_id,
    date,
    unnest(string_split(regexp_extract(reason, 'without prices from (.+?)(, which had not come|: )', 1), ' and ')),
    revision
from published_levels
where version = 1 and starts_with(reason, 'first publication, without prices from ');

alter table revisions add column duckdb_version varchar;
alter table revisions add column numpy_version varchar;
alter table revisions add column pandas_version varchar;
alter table revisions add column statsmodels_version varchar;
alter table revisions add column calendar_version varchar;

alter table consolidated_prices alter column standard_error drop not null;
