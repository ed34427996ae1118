-- Adds the holdings that earned a day's return, and lets one index be stale while the others are not.
create table index_closing_holdings ("index_id" varchar not null, "date" date not null, "company_id" varchar not null, "units" double not null, "price" double not null, "cash" double not null, "divisor" double not null);
alter table meta.coverage add column stale_indexes varchar;
alter table meta.coverage add column others_valid_through date;
