"""The short account that ends a run."""

from datetime import date, datetime

from vc_index_pipeline.cli.printing import SIMULATED, show, show_table
from vc_index_pipeline.cli.restatements import show_restatement
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.publication import backlog, pro_forma_files, records, status
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.pipeline import Pipeline

SHOWN_ALERTS = 10


def _levels(pipeline: Pipeline) -> None:
    latest = pipeline.db.rows(
        """with latest as (
               select index_id, max(date) as date, arg_max(level, date, 2) as levels
               from index_levels group by index_id)
           select index_id, date, round(levels[1], 2), levels[1] / nullif(levels[2], 0) - 1,
               count(company_id), published.level
           from latest left join index_constituents using (index_id, date)
           left join (select index_id, date, arg_max_null(level, version) as level
                      from published_levels semi join latest using (index_id, date) group by all
           ) as published using (index_id, date)
           group by all order by index_id"""
    )
    if latest:
        show("Latest levels")
        rows = [
            (
                *(index_id, day, f"{level:,.2f}", "" if change is None else f"{change:+.2%}", members),
                "" if said == level else "not published" if said is None else f"published as {said:,.2f}",
            )
            for index_id, day, level, change, members, said in latest
        ]
        show_table([("index", "date", "level", "day", "members", ""), *rows], right=(2, 3, 4))
    accounted_for = {row[0] for row in (*latest, *pipeline.db.rows("select index_id from review_failures"))}
    reviewed = bool(pipeline.db.value("select max(stored_through) from meta.coverage"))
    for index_id in sorted(pipeline.availability.indexes.keys() - accounted_for) if reviewed else ():
        show(f"No levels yet for {index_id}: no review has selected anyone. The table `selections` says why.")
    published = dict(pipeline.db.rows("select index_id, max(date) from published_levels group by index_id"))
    for index_id, reason in pipeline.availability.skipped.items():
        stopped = f" Its published levels stop at {published[index_id]}." if index_id in published else ""
        show(f"Skipped {index_id}: {reason}.{stopped}")


def _alerts(pipeline: Pipeline, since: date) -> None:
    alerts = findings.alerts(pipeline, since, pipeline.last_day)
    on_members = alerts[alerts["indexes"].notna()]
    if alerts.empty:
        show(f"No price alerts since {since}.")
        return
    show(f"Price alerts since {since}: {len(alerts):,}, of which {len(on_members):,} touch members")
    show_table(
        (row.date.date(), row.company_id, row.vendor, row.kind, row.message)
        for row in on_members.head(SHOWN_ALERTS).itertuples()
    )
    if len(alerts) > min(len(on_members), SHOWN_ALERTS):
        show("  All of them are in the table `price_alerts`.")


def _publication(pipeline: Pipeline, since: datetime, last: date) -> None:
    sql = (
        "select count(*), max(date) from published_levels where published_at >= ? and restatement_id is null"
    )
    count, through = pipeline.db.rows(sql, [since])[0]
    if count:
        levels = f"{count:,} new level{'s' * (count > 1)}"
        show(f"Published {levels}, up to {through}. The files are in {pipeline.project.output}.")
    for late in status.late_feeds(pipeline).itertuples():
        if late.waiting_from <= last:
            show(f"The days from {late.waiting_from} on are waiting for {late.feed}.")
    waiting = status.waiting_days(pipeline)
    for (day, vendors), own in waiting.groupby(["waiting_from", "waiting_for"]):
        show(
            f"{day} is waiting for prices from {vendors}, so not published yet: {', '.join(own['index_id'])}."
        )
    if len(waiting):
        show('  Add the files and run again, or publish as it is with --publish-incomplete "REASON".')
    for warning in pro_forma_files.cancelled(pipeline):
        show(f"warning: {warning}")
    lines = records.restatement_lines(pipeline.db)
    for _, own in lines[~(lines["decided_at"] < since)].groupby("restatement_id"):
        show_restatement(pipeline.db, own)


def summarise(pipeline: Pipeline, calculated_from: date | None, started: datetime, last: date) -> None:
    """Raises if an index has stopped at a failed review."""
    show()
    if pipeline.config.settings.simulated:
        show(SIMULATED)
    left = backlog.to_calculate(pipeline, pipeline.last_day)
    if calculated_from is None:
        show(
            f"Nothing to calculate up to {last}."
            if left
            else "Nothing to calculate: the warehouse is up to date."
        )
    _levels(pipeline)
    if calculated_from is not None:
        _alerts(pipeline, calculated_from)
    _publication(pipeline, started, last)
    if left:
        show(f"The days from {min(left.values())} to {pipeline.last_day} are left for a run without --to.")
    failed = findings.failed_reviews(pipeline, date.min, date.max)
    if not failed.empty:
        lines = [
            f"{r.index_id} has no levels after {r.date.date()}: {r.message}" for r in failed.itertuples()
        ]
        raise VcIndexError("\n".join(lines))
