-- The files that have one vendor's rows of one day.
-- Grain: source_file.
select source_file from {{ ref('stg_vendor_prices') }}
where date = {{ var('day') }} and vendor = {{ var('vendor') }}
union distinct
select source_file from {{ ref('stg_listed_prices') }}
where date = {{ var('day') }} and {{ var('vendor') }} = 'listed_prices'
order by source_file
