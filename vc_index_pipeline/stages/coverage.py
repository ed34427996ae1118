"""How far each stage's stored rows can be trusted.

Every day up to `valid_through` reflects today's feeds, settings and code. A change lowers that mark,
for the stage that it reaches and all that follow, in the transaction that records the change. So a
run that dies at any point leaves a true account of what remains to be done.
"""

import json
from collections.abc import Mapping, Set
from dataclasses import astuple, dataclass, replace
from datetime import date, timedelta
from typing import Any

from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.stages.graph import STAGES, code_version, digest
from vc_index_pipeline.stages.stage import Inputs, Stage, Timeline
from vc_index_pipeline.warehouse.database import Database


@dataclass(frozen=True)
class Coverage:
    fingerprint: str = ""
    valid_through: date | None = None
    stored_through: date | None = None
    stale_indexes: frozenset[str] = frozenset()  # If only these are stale, the others are valid for longer.
    others_valid_through: date | None = None

    @property
    def stale(self) -> bool:
        return self.stored_through is not None and self.valid_through != self.stored_through

    def must_discard(self, last_priced: date) -> bool:
        """Whether some stored days are stale, or have lost their prices."""
        return self.stale or (self.stored_through or date.min) > last_priced

    def covers(self, day: date) -> bool:
        return self.valid_through is not None and self.valid_through >= day

    @property
    def first_unsettled(self) -> date:
        return self.valid_through + timedelta(days=1) if self.valid_through else date.min

    def invalid_from(self, day: date) -> "Coverage":
        edge = None if day == date.min else day - timedelta(days=1)
        valid, others = (
            mark and edge and min(mark, edge) for mark in (self.valid_through, self.others_valid_through)
        )
        return replace(self, valid_through=valid, others_valid_through=others)

    def invalid_for(self, indexes: Set[str], day: date) -> "Coverage":
        """The same for these indexes alone."""
        others = self.others_valid_through if self.stale_indexes else self.valid_through
        if others is None or others < day:
            return self
        stale = self.stale_indexes | indexes
        return replace(self.invalid_from(day), stale_indexes=stale, others_valid_through=others)


def load(db: Database, stage: Stage) -> Coverage:
    for *marks, stale, others in db.rows(
        "select * exclude (stage) from meta.coverage where stage = ?", [stage.name]
    ):
        return replace(
            Coverage(*marks), stale_indexes=frozenset(json.loads(stale or "[]")), others_valid_through=others
        )
    return Coverage()


def save(db: Database, stage: Stage, coverage: Coverage) -> None:
    stale = json.dumps(sorted(coverage.stale_indexes)) if coverage.stale_indexes else None
    row = [stage.name, *astuple(coverage)[:3], stale, coverage.others_valid_through]
    db.execute("delete from meta.coverage where stage = ?", [stage.name])
    db.execute("insert into meta.coverage values (?, ?, ?, ?, ?, ?)", row)


def _hashed(settings: object) -> dict[str, str]:
    periods = settings if isinstance(settings, Timeline) else [(date.min, settings)]
    return {str(day): digest(in_force) for day, in_force in periods}


def _first_difference(old: Mapping[str, str], new: Mapping[str, str]) -> date | None:
    """The first day on which two hashed timelines differ."""
    return min((date.fromisoformat(day) for day, _ in old.items() ^ new.items()), default=None)


def _newly_priced(inputs: Inputs) -> dict[str, date]:
    """By raw table, the first day that has gained or lost prices. An index ends with its feed's prices."""
    before, now = bookmarks.priced_through(inputs.db), inputs.priced_through
    bookmarks.set_priced_through(inputs.db, now)
    return {
        f"raw.{feed}": min(day, now[feed]) + timedelta(days=1) if feed in now else date.min
        for feed, day in before.items()
        if now.get(feed) != day
    }


def invalidate_readers(db: Database, of: Stage, first: date) -> None:
    """Makes the stages that rest on a stage stale from that day."""
    changed = {table.name for table in of.tables}
    for stage in STAGES:
        if stage is not of and changed & stage.input_tables:
            changed |= {table.name for table in stage.tables}
            if (stored := load(db, stage)).covers(first):
                save(db, stage, stored.invalid_from(first))


def invalidate(inputs: Inputs, changed_from: Mapping[str, date]) -> None:
    """Passes changed tables, settings and code down the graph. `changed_from` is by table name."""
    changed = dict(changed_from)
    for table, day in _newly_priced(inputs).items():
        changed[table] = min(day, changed.get(table, day))
    for stage in STAGES:
        stored = load(inputs.db, stage)
        old = json.loads(stored.fingerprint) if stored.fingerprint.startswith("{") else {}
        new: dict[str, Any] = {
            "code": code_version(stage),
            "settings": _hashed(stage.settings(inputs)),
            "indexes": {index_id: _hashed(timeline) for index_id, timeline in stage.by_index(inputs).items()},
        }
        # A basket is part of its own index's timeline.
        days = [
            changed[table]
            for table in {*stage.input_tables, "calendar"} - {"raw.baskets"}
            if table in changed
        ]
        if old.get("code") != new["code"]:
            days.append(date.min)
        elif differing := _first_difference(old["settings"], new["settings"]):
            days.append(differing)
        covered = stored.invalid_from(min(days)) if days else stored
        for index_id in {*old["indexes"], *new["indexes"]} if date.min not in days else ():
            if differing := _first_difference(
                old["indexes"].get(index_id, {}), new["indexes"].get(index_id, {})
            ):
                covered = covered.invalid_for({index_id}, stage.first_reached(inputs, index_id, differing))
        if days or old != new:
            save(inputs.db, stage, replace(covered, fingerprint=json.dumps(new)))
        if days:
            changed.update(dict.fromkeys((table.name for table in stage.tables), min(days)))
