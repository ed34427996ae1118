"""What there is to tell those who run the indexes. Each message says what happened, and what to do."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

from vc_index_pipeline.publication import hold_text, records, status
from vc_index_pipeline.publication.client_files.folder import folders, read_manifest, sha256
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.stage import Inputs

Topic = Literal["run", "delivery"]
_RUN_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class Message(NamedTuple):
    """A message is sent once for its `event`. Those that have one title and one ending are sent as one."""

    event: str
    title: str
    body: str
    ending: str = ""
    kind: Literal["info", "warning", "failure"] = "warning"


def failure(topic: Topic, error: str) -> Message:
    """The same failure is news again on another day, or after a success."""
    event = f"{topic} failed/{datetime.now(UTC).date()}/{sha256(_RUN_ID.sub('', error).encode())[:16]}"
    advice = "Mend the cause, then use `vc-index run`. Until then, no further level may be published."
    return Message(event, f"The {topic} failed", error, advice if topic == "run" else "", "failure")


def _holds(inputs: Inputs) -> Iterator[Message]:
    for number, grouped in groupby(records.hold_lines(inputs.db), key=lambda line: line["hold_id"]):
        lines = list(grouped)
        body = hold_text.describe(lines)
        yield Message(f"hold/{number}/{lines[0]['raised_at']}", "Levels are on hold", body, kind="failure")


def _restatements(inputs: Inputs) -> Iterator[Message]:
    for number, lines in records.restatement_lines(inputs.db, "proposed").groupby("restatement_id"):
        changes = [
            f"  {line.index_id}: {line.days:,} days, {line.first_day:%Y-%m-%d} to {line.last_day:%Y-%m-%d}"
            + (f", by up to {size:,.2f} bp" if (size := abs(line.largest_basis_points)) >= 0 else "")
            for line in lines.itertuples()
        ]
        yield Message(
            f"restatement/{number}/{lines['proposed_at'].iloc[0]}",
            f"Restatement {number} is proposed",
            "\n".join(["It would change published levels:", *changes, f"Cause: {lines['cause'].iloc[0]}"]),
            f"Look at it with `vc-index restatements show {number}`. Then decide it:\n"
            f'  vc-index restatements approve {number} --reason "..."\n'
            f'  vc-index restatements decline {number} --reason "..."',
        )


def _late_vendors(inputs: Inputs) -> Iterator[Message]:
    """An outage is one event, known by the vendor's last report, however many days come to wait for it."""
    title, rules = "Prices are late", inputs.config.settings.publication
    for (day, vendors), waiting in status.waiting_days(inputs).groupby(["waiting_from", "waiting_for"]):
        sql = """select max(date) from reported_prices
                 where list_contains(string_split(?, ' and '), vendor) and date < ?"""
        yield Message(
            f"late/{vendors}/{inputs.db.value(sql, [vendors, day]) or day}",
            title,
            f"{day} is waiting for prices from {vendors}, in {', '.join(waiting['index_id'])}.",
            'Add the files and use `vc-index run`, or publish without them: --publish-incomplete "REASON".',
        )
    for feed, first, due in status.late_feeds(inputs).itertuples(index=False):
        if due <= inputs.calendar.shift(first, rules.wait_days):  # A feed that ended long ago is history.
            body = f"Nothing has come in {feed} for {first}, so its indexes are not published."
            yield Message(f"late/{feed}/{first}", title, body, "Add the files, and use `vc-index run`.")


def _stopped_indexes(inputs: Inputs) -> Iterator[Message]:
    for row in findings.failed_reviews(inputs.db).itertuples():
        yield Message(
            f"stopped/{row.index_id}/{row.date}",
            "The run failed for an index",
            f"{row.index_id} has stopped at {row.date:%Y-%m-%d}: {row.message}",
            "Mend the cause, then use `vc-index run`. The other indexes go on.",
            "failure",
        )


def _pro_formas(inputs: Inputs, output: Path, since: float) -> Iterator[Message]:
    """Those of reviews that are still to trade, and any that was written since that time."""
    sql = "select index_id, max(date)::varchar from published_levels group by index_id"
    published_through = dict(inputs.db.rows(sql))
    for path in sorted(folders(output).glob("*/pro_forma/*.csv")):
        folder, effective = path.parents[1], path.stem[:10]
        is_news = effective > published_through.get(folder.name, "") or path.stat().st_mtime >= since
        if is_news and f"pro_forma/{path.name}" in read_manifest(folder):
            corrected = " It corrects the one before." * (path.stem != effective)
            yield Message(
                f"pro forma/{folder.name}/{path.stem}",
                "A new pro forma is issued",
                f"{folder.name}, for the review effective {effective}: {path}{corrected}",
                "Check who joins and leaves, and their alerts, before the review trades.",
                "info",
            )


def standing(inputs: Inputs, output: Path, since: float) -> list[Message]:
    """All that needs attention now, whether or not it has been sent. `since` is when the run began."""
    return [
        *_holds(inputs),
        *_restatements(inputs),
        *_late_vendors(inputs),
        *_stopped_indexes(inputs),
        *_pro_formas(inputs, output, since),
    ]
