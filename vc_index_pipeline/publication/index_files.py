"""The files under `output/` that go with published levels: those that all indexes share, and each one's own.

They are written after the ledger's commit, and marks are set after them, so a run that dies in between
leaves them for the next. If the input has changed by then, a day's holdings stay owed until what is
calculated for it is what is published.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Set
from datetime import date, datetime
from pathlib import Path

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.publication import holds, records
from vc_index_pipeline.publication.client_files import writing as client_files
from vc_index_pipeline.publication.client_files.folder import MANIFEST, folders
from vc_index_pipeline.publication.csv_files import as_csv, merged
from vc_index_pipeline.publication.file_days import Changes, IndexDay, as_published
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import utc_now
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

_WRITTEN, _STATE, _OWED, _PUT_OFF = "files_written_through", "files_state", "files_owed", "files_put_off"


def _last_publication(db: Database) -> datetime | None:
    return db.value("select max(published_at) from published_levels")


def _state(db: Database) -> str:
    """It changes with anything that can make a file due."""
    return str([*models.rows(db, "file_state")[1][0], bookmarks.recalculated_from(db, INDEXES.name)])


def is_pending(db: Database, output: Path) -> bool:
    """Whether levels were published or decided on, the input has changed, or an index's folder has gone."""
    published = [index_id for (index_id,) in db.rows("select distinct index_id from published_levels")]
    expected = [output / "levels.csv", *(folders(output) / index_id / MANIFEST for index_id in published)]
    if published and not all(path.exists() for path in expected):
        return True
    return bool(published or db.value("select count(*) from pro_forma")) and _state(db) != bookmarks.mark(
        db, _STATE
    )


def _newly_published(
    inputs: Inputs, present: Set[str], issued: Set[str]
) -> tuple[set[IndexDay], set[IndexDay]]:
    """The days with a new version that have or get daily files, and those of them that get the shared ones.

    `issued` names the days that have any files, and `present` those with shared ones. These are for the days
    since the first that has them, or the last few if none has, and for every day later than those that its
    index had published before.
    """
    db, recent = inputs.db, inputs.config.settings.publication.file_days
    _, days = models.rows(db, "newly_published_days", since=bookmarks.mark(db, _WRITTEN) or "-infinity")
    if first := min(present, default=None):
        due = {day for day, renewed, _ in days if renewed and str(day) >= first}
    else:
        due = {day for day, _, _ in days[len(days) - min(recent, len(days)) :]}
    due |= {day for day, _, later in days if later}
    new = {(i, day) for day, renewed, _ in days if day in due or str(day) in issued for i in renewed or ()}
    # A day's first shared files have every index that has published it.
    sql = "select index_id, date from published_levels where list_contains(?::date[], date)"
    new.update(db.rows(sql, [[day for day in due if str(day) not in present]]))
    return new, {(index_id, day) for index_id, day in new if day in due}


def _recalculated_from(inputs: Inputs) -> dict[str, date]:
    """By index, the first day that was calculated again since its files last followed the input."""
    first = bookmarks.recalculated_from(inputs.db, INDEXES.name)
    put_off = json.loads(bookmarks.mark(inputs.db, _PUT_OFF) or "{}")
    return {
        index_id: min(first, date.fromisoformat(put_off.get(index_id, str(first))))
        for (index_id,) in inputs.db.rows("select index_id from indexes")
    }


def _add_changed_days(inputs: Inputs, changes: Changes, issued: Set[str]) -> dict[str, date]:
    """Input can change a basket and not its level.

    The files of an index that is held, or has a proposed restatement, stay as they are. Returns those
    indexes, each with the day from which its files are to follow once that is over.
    """
    starts = _recalculated_from(inputs)
    in_doubt = {*changes.held_from, *records.restatement_lines(inputs.db, "proposed")["index_id"]}
    following = {index_id: day for index_id, day in starts.items() if index_id not in in_doubt}
    _, days = models.rows(inputs.db, "rewritable_days", start_date=min(following.values(), default=date.max))
    for day, index_id, is_latest, is_declined in days:
        if str(day) in issued and rules_of(inputs, index_id) and index_id not in changes.held_from:
            # What was sent out for a declined day stands, but for what it says of the next day.
            if day >= following.get(index_id, date.max) and not is_declined:
                changes.recalculated.add((index_id, day))
            if is_latest:
                changes.latest.add((index_id, day))
    return {index_id: day for index_id, day in starts.items() if index_id in in_doubt}


def _write_daily(inputs: Inputs, output: Path, name: str, due: Iterable[IndexDay]) -> list[date]:
    """Renews these indexes' rows in each day's shared file `name`. Returns the days whose file changed."""
    renewed, by_day, settings = defaultdict(set), defaultdict(list), inputs.config.settings
    for index_id, day in due:
        renewed[day].add(index_id)
    if not renewed:
        return []
    span = {"start_date": min(renewed), "end_date": max(renewed)}
    header, rows = models.rows(
        inputs.db, f"file_{name}", days_ahead=settings.publication.upcoming_days, **span
    )
    for row in rows:
        by_day[row[0]].append(row)
    changed = []
    for day in sorted(renewed):
        path = output / "daily" / str(day) / f"{name}.csv"
        if write_atomically(
            path, merged(path, as_csv(header, by_day[day], settings.simulated), renewed[day])
        ):
            changed.append(day)
    return changed


def _write_history(inputs: Inputs, path: Path, say: Say) -> None:
    """Writes `levels.csv`. A new warehouse must not overwrite the last record of a lost one's ledger."""
    # The file has no text but index ids, which cannot start a formula, so DuckDB may write it.
    columns = "* exclude (reason, back_test)" + ", 'simulated' as data" * inputs.config.settings.simulated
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


def _write(inputs: Inputs, output: Path, say: Say, follow_input: bool) -> None:
    db, present = inputs.db, {path.name for path in output.glob("daily/????-??-??")}
    issued = present.union(*(os.listdir(path.parent) for path in folders(output).glob(f"*/{MANIFEST}")))  # noqa: PTH208
    new, shared = _newly_published(inputs, present, issued)
    owed = {
        (index_id, date.fromisoformat(day)) for index_id, day in json.loads(bookmarks.mark(db, _OWED) or "[]")
    }
    changes = Changes(holds.held_from(inputs), new | owed)
    put_off = _add_changed_days(inputs, changes, issued) if follow_input else {}
    _write_daily(inputs, output, "levels", shared)  # These rows come from the ledger itself.
    present |= {str(day) for _, day in shared}
    candidates = changes.published | changes.recalculated | changes.latest
    fit = as_published(db, candidates, changes.held_from).keys()
    with_folder = {key for key in fit if str(key[1]) in present}
    published = with_folder & (shared | owed)
    for name, changed in (("constituents", changes.recalculated), ("upcoming_actions", changes.latest)):
        written = _write_daily(inputs, output, name, published | (with_folder & changed))
        if rewritten := sorted(set(written) - {day for _, day in published}):
            span = " to ".join(map(str, sorted({rewritten[0], rewritten[-1]})))
            say(f"warning: {name}.csv of {span} has changed with the input, though no level has.")
    if published_at := _last_publication(db):
        _write_history(inputs, output / "levels.csv", say)
    client_files.write(inputs, output, changes)
    with db.transaction():
        bookmarks.set_mark(db, _WRITTEN, published_at or "")
        bookmarks.set_mark(db, _OWED, json.dumps(sorted(changes.published - fit), default=str))
        if follow_input:
            bookmarks.set_mark(db, _PUT_OFF, json.dumps(put_off, default=str))
            bookmarks.clear_recalculated(db, INDEXES.name)
            bookmarks.set_mark(db, _STATE, _state(db))


def write(inputs: Inputs, output: Path, say: Say) -> None:
    """Brings all the files up to date with the ledger, but for the shared pro formas."""
    if is_pending(inputs.db, output):
        _write(inputs, output, say, follow_input=True)


def finish_interrupted(inputs: Inputs, output: Path, say: Say) -> None:
    """Writes the files of a run that died after publishing, before new input changes their tables."""
    if str(_last_publication(inputs.db) or "") != (bookmarks.mark(inputs.db, _WRITTEN) or ""):
        _write(inputs, output, say, follow_input=False)
