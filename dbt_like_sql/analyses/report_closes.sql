-- The close at which the report shows each index. The two lists are read side by side.
-- Grain: index_id.
select
    unnest({{ var('indexes') }}::varchar[]) as index_id,
    unnest({{ var('last_dates') }}::date[]) as date
