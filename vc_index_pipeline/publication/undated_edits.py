"""An edit without a date rewrites history. This writes the dated change that was probably meant."""

import csv
import io
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from pydantic import ValidationError

from vc_index_pipeline.methodology.rules.dated import Change, Dated
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import setting_changes
from vc_index_pipeline.stages.revisions import config_from_json
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

REASON = "Say why"


def _edited(old: dict[str, Any], new: dict[str, Any], unset: bool) -> dict[str, Any]:
    """The values of `new` that differ. With `unset`, one that has gone is switched off."""
    found: dict[str, Any] = {}
    for name in dict.fromkeys([*new, *old]):
        before, after = old.get(name), new.get(name)
        if before == after:
            continue
        if isinstance(after, dict) and name != "underlying":  # A blend is stated whole.
            if inner := _edited(before if isinstance(before, dict) else {}, after, unset):
                found[name] = inner
        elif after is not None or unset:
            found[name] = False if after is None else after
    return found


def _as_change(old: Dated, new: Dated, index_id: str | None, day: date) -> str | None:
    """The change that takes the old settings to the new ones from that day, if one can."""
    eve = day - timedelta(days=1)
    before, after = old.on(eve), new.on(eve)
    for unset in (True, False):
        edited = _edited(setting_changes.values(before), setting_changes.values(after), unset)
        if not (settings := {name: value for name, value in edited.items() if name not in old.FIXED}):
            break
        try:
            before.after(Change(effective=day, reason=REASON, **settings))
        except ValidationError:
            continue
        head = f"[[{setting_changes.toml_table(index_id)}.changes]]", f"effective = {day}"
        return "\n".join([*head, *setting_changes.toml_lines({"reason": REASON} | settings)])
    return None


def _changes(old: Config, new: Config, indexes: list[str], day: date) -> Iterator[str | None]:
    yield _as_change(old.settings.pricing, new.settings.pricing, None, day)
    for index_id in indexes:
        before, after = old.rulebooks.get(index_id), new.rulebooks.get(index_id)
        if before and after and before.market is after.market:
            yield _as_change(before, after, index_id, day)


def _company_rows(db: Database, first: int, last: int, day: date) -> str:
    header, rows = models.rows(db, "edited_company_facts", first_revision=first, last_revision=last)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([("date", *header), *((day, *row) for row in rows)])
    return text.getvalue().rstrip("\n") if rows else ""


def advice(db: Database, number: int) -> str:
    """What to paste in place of the undated edits behind a proposed restatement. Empty if there are none."""
    ((first, last, day),) = db.rows(
        """select first_revision, revision, (
               select min(session) from calendar where date > (select max(date) from published_levels))
           from restatements where restatement_id = ?""",
        [number],
    )
    sql = "select settings from revisions where revision in (?, ?) order by revision"
    stored = [settings for (settings,) in db.rows(sql, [first - 1, last])]
    if day is None or len(stored) < 2:
        return ""
    undo, paragraphs = "If the edit was meant only from now on, undo it, and", []
    if stored[0] != stored[1]:
        sql = """select distinct if(kind = 'vintage', parent_id, index_id)
                 from restatement_levels join indexes using (index_id)
                 where restatement_id = ? order by all"""
        indexes = [index_id for (index_id,) in db.rows(sql, [number])]
        old, new = map(config_from_json, stored)
        if changes := list(filter(None, _changes(old, new, indexes, day))):
            paragraphs += [f"{undo} add this at the end of vc_index.toml:", *changes]
    if rows := _company_rows(db, first, last, day):
        paragraphs += [f"{undo} save this as feeds/companies/{day}.csv:", rows]
    return "\n\n".join(paragraphs)
