-- Declines, decisions for one index, the names behind them, and dated changes.
create table restatement_decisions ("restatement_id" bigint not null, "index_id" varchar not null, "status" varchar not null, "decided_at" timestamp not null, "decided_by" varchar not null, "reason" varchar not null, "superseded_at" timestamp);
create table declined_levels ("restatement_id" bigint not null, "index_id" varchar not null, "date" date not null, "level" double, "total_return" double, "net_return" double, "calculated_level" double, "calculated_total_return" double, "calculated_net_return" double, "level_scale" double not null, "total_return_scale" double not null, "net_return_scale" double not null);
create table approvals ("given_at" timestamp not null, "decision" varchar not null, "number" bigint not null, "index_id" varchar, "given_by" varchar not null, "reason" varchar not null);
create table dated_changes ("index_id" varchar not null, "kind" varchar not null, "effective" date not null, "settings" varchar not null, "reason" varchar not null, "first_revision" bigint not null, "last_revision" bigint);

insert into restatement_decisions
select distinct restatement_id, index_id, status, decided_at, coalesce(decided_by, ''), coalesce(reason, ''), null
from restatements join restatement_levels using (restatement_id)
where status = 'approved';
