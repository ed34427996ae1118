-- Adds the feeds baskets, benchmarks and complete_through, and columns to others. Every feed file is then read again.
create table raw.baskets ("date" date not null, "index_id" varchar not null, "company_id" varchar not null, "weight" double, "units" double, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);
create table raw.benchmarks ("date" date not null, "benchmark_id" varchar not null, "level" double not null, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);

create temp table earlier as from raw.companies;
drop table raw.companies;
create table raw.companies ("company_id" varchar not null, "name" varchar not null, "country" varchar, "sector" varchar, "date" date, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);
insert into raw.companies by name from earlier;
drop table earlier;

create temp table earlier as from raw.corporate_actions;
drop table raw.corporate_actions;
create table raw.corporate_actions ("date" date not null, "company_id" varchar not null, "action" varchar not null, "price" double, "amount" double, "deal_amount" double, "ratio" double, "lockup_days" bigint, "acquirer_id" varchar, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);
insert into raw.corporate_actions by name from earlier;
drop table earlier;

create temp table earlier as from raw.listed_actions;
drop table raw.listed_actions;
create table raw.listed_actions ("date" date not null, "security_id" varchar not null, "action" varchar not null, "price" double, "amount" double, "ratio" double, "acquirer_id" varchar, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);
insert into raw.listed_actions by name from earlier;
drop table earlier;

create temp table earlier as from raw.listed_securities;
drop table raw.listed_securities;
create table raw.listed_securities ("date" date not null, "security_id" varchar not null, "company_id" varchar, "name" varchar, "listing_country" varchar, "incorporation_country" varchar, "currency" varchar, "security_type" varchar, "classification" varchar, "primary_industry_pe" boolean, "deals_10y" bigint, "pe_investments" double, "total_investments" double, "total_assets" double, "stage" varchar, "ni_81_102" boolean, "shares_outstanding" double, "free_float" double, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);
insert into raw.listed_securities by name from earlier;
drop table earlier;

create table archive.baskets ("revision" bigint not null, "change" varchar not null, "date" date not null, "index_id" varchar not null, "company_id" varchar not null, "weight" double, "units" double, "source_file" varchar not null, "source_row" bigint not null);
create table archive.benchmarks ("revision" bigint not null, "change" varchar not null, "date" date not null, "benchmark_id" varchar not null, "level" double not null, "source_file" varchar not null, "source_row" bigint not null);

create temp table earlier as from archive.companies;
drop table archive.companies;
create table archive.companies ("revision" bigint not null, "change" varchar not null, "company_id" varchar not null, "name" varchar not null, "country" varchar, "sector" varchar, "date" date, "source_file" varchar not null, "source_row" bigint not null);
insert into archive.companies by name from earlier;
drop table earlier;

create temp table earlier as from archive.corporate_actions;
drop table archive.corporate_actions;
create table archive.corporate_actions ("revision" bigint not null, "change" varchar not null, "date" date not null, "company_id" varchar not null, "action" varchar not null, "price" double, "amount" double, "deal_amount" double, "ratio" double, "lockup_days" bigint, "acquirer_id" varchar, "source_file" varchar not null, "source_row" bigint not null);
insert into archive.corporate_actions by name from earlier;
drop table earlier;

create temp table earlier as from archive.listed_actions;
drop table archive.listed_actions;
create table archive.listed_actions ("revision" bigint not null, "change" varchar not null, "date" date not null, "security_id" varchar not null, "action" varchar not null, "price" double, "amount" double, "ratio" double, "acquirer_id" varchar, "source_file" varchar not null, "source_row" bigint not null);
insert into archive.listed_actions by name from earlier;
drop table earlier;

create temp table earlier as from archive.listed_securities;
drop table archive.listed_securities;
create table archive.listed_securities ("revision" bigint not null, "change" varchar not null, "date" date not null, "security_id" varchar not null, "company_id" varchar, "name" varchar, "listing_country" varchar, "incorporation_country" varchar, "currency" varchar, "security_type" varchar, "classification" varchar, "primary_industry_pe" boolean, "deals_10y" bigint, "pe_investments" double, "total_investments" double, "total_assets" double, "stage" varchar, "ni_81_102" boolean, "shares_outstanding" double, "free_float" double, "source_file" varchar not null, "source_row" bigint not null);
insert into archive.listed_securities by name from earlier;
drop table earlier;

create table raw.complete_through ("date" date not null, "vendor" varchar not null, "source_file" varchar not null, "source_row" bigint not null, "superseded" boolean not null);
create table archive.complete_through ("revision" bigint not null, "change" varchar not null, "date" date not null, "vendor" varchar not null, "source_file" varchar not null, "source_row" bigint not null);
