"""The files under `output/` that go with published levels.

They are written after the ledger's commit, and a mark is set after them, so a run that dies in between
leaves them for the next.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.publication import holds
from vc_index_pipeline.publication.csv_files import as_csv, merged
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.publication.restatements import open_proposal
from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import current_revision, utc_now
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

_WRITTEN, _REVISION = "files_written_through", "files_revision"
Due = dict[date, list[str]]  # days, each with the indexes whose rows are to be written


def _last_publication(db: Database) -> datetime | None:
    return db.value("select max(published_at) from published_levels")


def is_pending(db: Database, output: Path) -> bool:
    """Whether levels were published, or the input has changed, since the files were written."""
    latest = _last_publication(db)
    return latest is not None and (
        str(latest) != bookmarks.mark(db, _WRITTEN)
        or str(current_revision(db)) != bookmarks.mark(db, _REVISION)
        or not (output / "levels.csv").exists()
    )


def _days_published(inputs: Inputs, present: set[str]) -> Due:
    """The days with a new version that get daily files. `present` names the days that have a folder.

    They are those since the first that has a folder, or the last few if none has, and every day later
    than those that its index had published before.
    """
    db, recent = inputs.db, inputs.config.settings.publication.file_days
    _, days = models.rows(db, "newly_published_days", since=bookmarks.mark(db, _WRITTEN) or "-infinity")
    if first := min(present, default=None):
        due = {day for day, renewed, _ in days if renewed and str(day) >= first}
    else:
        due = {day for day, _, _ in days[len(days) - min(recent, len(days)) :]}
    return {day: renewed or [] for day, renewed, later in days if day in due or later}


def _days_changed(inputs: Inputs, present: set[str], held_from: Mapping[str, date]) -> tuple[Due, Due]:
    """The recalculated days, and each index's latest, since input can change a basket and not its level.

    An index that is held has input in doubt, so its files stay as they are.
    """
    first = bookmarks.recalculated_from(inputs.db, INDEXES.name)
    recalculated, latest = defaultdict(list), defaultdict(list)
    for day, index_id, is_latest in models.rows(inputs.db, "rewritable_days", start_date=first)[1]:
        if str(day) in present and rules_of(inputs, index_id) and index_id not in held_from:
            if day >= first:
                recalculated[day].append(index_id)
            if is_latest:
                latest[day].append(index_id)
    return recalculated, latest


def _write_daily(
    inputs: Inputs, output: Path, name: str, published: Due, changed: Due, held_from: Mapping[str, date]
) -> list[date]:
    """Writes the file `name` of each day that is due. Returns the days rewritten without a new level."""
    if not (days := sorted({*published, *changed})):
        return []
    settings, by_day, rewritten = inputs.config.settings, defaultdict(list), []
    ahead = settings.publication.upcoming_days
    header, rows = models.rows(
        inputs.db, f"file_{name}", start_date=days[0], end_date=days[-1], days_ahead=ahead
    )
    for row in rows:
        if row[0] < held_from.get(row[1], date.max):
            by_day[row[0]].append(row)
    for day in days:
        path = output / "daily" / str(day) / f"{name}.csv"
        content = as_csv(header, by_day[day], settings.simulated)
        # Another index may have been switched off since, or have a correction that is not approved.
        renewed = {*published.get(day, ()), *changed.get(day, ())}
        if write_atomically(path, merged(path, content, renewed)) and day not in published:
            rewritten.append(day)
    return rewritten


def _write_history(inputs: Inputs, path: Path, say: Say) -> None:
    """Writes `levels.csv`. A new warehouse must not overwrite the last record of a lost one's ledger."""
    # The file has no text but index ids, which cannot start a formula, so DuckDB may write it.
    columns = "* exclude (reason)" + (", 'simulated' as data" if inputs.config.settings.simulated else "")
    with replacing(path) as draft:
        models.export(inputs.db, "file_levels", draft, columns, start_date=date.min, end_date=date.max)
        if (
            not bookmarks.mark(inputs.db, _WRITTEN)
            and path.exists()
            and path.read_bytes() != draft.read_bytes()
        ):
            kept = path.rename(path.with_name(f"levels_before_{utc_now():%Y%m%dT%H%M%S}.csv"))
            say(
                f"warning: this warehouse is new, but levels were published here before. They are kept "
                f"in {kept}. If warehouse.duckdb was lost, restore it from a backup: its ledger cannot be "
                "recalculated."
            )


def write(inputs: Inputs, output: Path, say: Say) -> None:
    """Brings the daily files and `levels.csv` up to date with the ledger."""
    db = inputs.db
    if not is_pending(db, output):
        return
    present, held_from = {path.name for path in output.glob("daily/????-??-??")}, holds.held_from(inputs)
    published = _days_published(inputs, present)
    recalculated, latest = _days_changed(inputs, present, held_from)
    _write_daily(inputs, output, "levels", published, {}, {})  # These rows come from the ledger itself.
    for name, changed in (("constituents", recalculated), ("upcoming_actions", latest)):
        if rewritten := _write_daily(inputs, output, name, published, changed, held_from):
            span = " to ".join(map(str, sorted({rewritten[0], rewritten[-1]})))
            say(f"warning: {name}.csv of {span} has changed with the input, though no level has.")
    _write_history(inputs, output / "levels.csv", say)
    with db.transaction():
        bookmarks.set_mark(db, _WRITTEN, _last_publication(db))
        bookmarks.set_mark(db, _REVISION, current_revision(db))
        if open_proposal(db) is None and not held_from:
            bookmarks.clear_recalculated(db, INDEXES.name)
