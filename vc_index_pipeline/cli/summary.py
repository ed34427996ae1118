"""The summary that ends a run."""

from datetime import date, datetime
from pathlib import Path

from vc_index_pipeline.cli.missing_levels import skipped_lines, some_of, what_to_add, why_no_levels
from vc_index_pipeline.cli.printing import SIMULATED, show, show_table
from vc_index_pipeline.cli.restatements import show_restatement
from vc_index_pipeline.publication import pro_forma_files, records, status
from vc_index_pipeline.stages import findings, planning
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

SHOWN_ALERTS = 10
SHOWN_LEVELS = 20


def _levels(inputs: Inputs) -> set[str]:
    """Prints the latest levels, and returns the indexes that have one."""
    _, latest = models.rows(inputs.db, "check_latest_levels")
    lives = {
        row[0]: row[1:] for row in inputs.db.rows("select index_id, kind, launch_date, end_date from indexes")
    }
    rows, shown_first = [], {}
    for index_id, day, level, change, members, published in latest:
        kind, launch, end = lives.get(index_id, ("rulebook", None, None))
        notes = ["back-tested"] * bool(launch and day < launch)
        notes += ["retired"] * bool(
            end and inputs.calendar.on_or_before(min(end, inputs.calendar.sessions[-1])) <= day
        )
        if published != level:
            notes.append("not published" if published is None else f"published as {published:,.2f}")
        shown_first[index_id] = published == level, "retired" in notes, kind != "rulebook"
        move = "" if change is None else f"{change:+.2%}"
        rows.append(
            (index_id, day, f"{level:,.2f}", move, "" if kind == "derived" else members, ", ".join(notes))
        )
    if rows:
        show("Latest levels")
        shown = sorted(sorted(rows, key=lambda row: shown_first[row[0]])[:SHOWN_LEVELS])
        show_table([("index", "date", "level", "day", "members", ""), *shown], right=(2, 3, 4))
        if len(rows) > len(shown):
            show(f"  and {len(rows) - len(shown):,} more, in the table `index_levels`.")
    return set(shown_first)


def _without_levels(inputs: Inputs, with_levels: set[str], last: date, all_skipped: bool) -> None:
    stopped = set(findings.failed_reviews(inputs.db)["index_id"])
    waiting = sorted(inputs.indexes.keys() - with_levels - stopped)
    for line in why_no_levels(inputs, waiting, min(last, inputs.last_day)) if waiting else ():
        show(line)
    published = dict(inputs.db.rows("select index_id, max(date) from published_levels group by index_id"))
    for line in skipped_lines(inputs, published, all_skipped):
        show(line)


def _alerts(inputs: Inputs, since: date) -> None:
    alerts = findings.alerts(inputs.db, since)
    on_members = alerts[alerts["indexes"].notna()]
    pressing = alerts[alerts["indexes"].notna() | (alerts["kind"] == "revived")]  # It may soon be a member.
    if alerts.empty:
        show(f"No price alerts since {since}.")
        return
    show(f"Price alerts since {since}: {len(alerts):,}, with {len(on_members):,} on members")
    show_table(
        (row.date.date(), row.company_id, row.vendor, row.kind, row.message)
        for row in pressing.head(SHOWN_ALERTS).itertuples()
    )
    if len(alerts) > min(len(pressing), SHOWN_ALERTS):
        show("  All of them are in the table `price_alerts`.")


def _publication(inputs: Inputs, output: Path, since: datetime, last: date) -> None:
    sql = (
        "select count(*), max(date) from published_levels where published_at >= ? and restatement_id is null"
    )
    count, through = inputs.db.rows(sql, [since])[0]
    if count:
        levels = f"{count:,} new level{'s' * (count > 1)}"
        show(f"Published {levels}, up to {through}. The files are in {output}.")
    for late in status.late_feeds(inputs).itertuples():
        if late.waiting_from <= last:
            show(f"The days from {late.waiting_from} on are waiting for {late.feed}.")
    waiting = status.waiting_days(inputs)
    for (day, vendors), group in waiting.groupby(["waiting_from", "waiting_for"]):
        late = some_of(list(group["index_id"]))
        show(f"{day} is waiting for prices from {vendors}, so not published yet: {late}.")
    if len(waiting):
        show('  Add the files and run again, or publish as it is with --publish-incomplete "REASON".')
    for warning in pro_forma_files.cancelled(inputs, output):
        show(f"warning: {warning}")
    for warning in records.describe_unheld_moves(inputs.db, since):
        show(f"warning: {warning}")
    lines = records.restatement_lines(inputs.db)
    for _, group in lines[~(lines["decided_at"] < since)].groupby("restatement_id"):
        show_restatement(inputs.db, group)


def summarise(
    inputs: Inputs,
    output: Path,
    calculated_from: date | None,
    started: datetime,
    last: date,
    all_skipped: bool = False,
) -> str:
    """Prints the summary. Returns the error to end with, if an index is held or a review has failed."""
    show()
    if inputs.config.settings.simulated:
        show(SIMULATED)
    left = planning.pending_stages(inputs, inputs.last_day)
    if calculated_from is None:
        show(
            f"Nothing to calculate up to {last}."
            if left
            else "Nothing to calculate: the warehouse is up to date."
        )
    _without_levels(inputs, _levels(inputs), last, all_skipped)
    if calculated_from is not None:
        _alerts(inputs, calculated_from)
    _publication(inputs, output, started, last)
    if left:
        show(f"The days from {min(left.values())} to {inputs.last_day} are left for a run without --to.")
    if not inputs.indexes and not inputs.errors:
        show(what_to_add(inputs))
    stopped = [
        findings.describe_failures(findings.failed_reviews(inputs.db)),
        records.describe_holds(records.hold_lines(inputs.db)),
    ]
    return "\n".join(filter(None, stopped))
