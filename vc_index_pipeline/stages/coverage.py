"""How far each stage's stored rows can be trusted.

Every day up to `valid_through` reflects today's feeds, settings and code. A change lowers that mark,
for the stage that it reaches and all that follow, in the transaction that records the change. So a
run that dies at any point leaves a true account of what remains to be done.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from datetime import date, timedelta

from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.stages.graph import STAGES, code_version, digest
from vc_index_pipeline.stages.stage import Inputs, Stage
from vc_index_pipeline.warehouse.database import Database


@dataclass(frozen=True)
class Coverage:
    fingerprint: str = ""
    valid_through: date | None = None
    stored_through: date | None = None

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
        if not self.covers(day):
            return self
        return replace(self, valid_through=None if day == date.min else day - timedelta(days=1))


def load(db: Database, stage: Stage) -> Coverage:
    sql = "select fingerprint, valid_through, stored_through from meta.coverage where stage = ?"
    rows = db.rows(sql, [stage.name])
    return Coverage(*rows[0]) if rows else Coverage()


def save(db: Database, stage: Stage, coverage: Coverage) -> None:
    db.execute("delete from meta.coverage where stage = ?", [stage.name])
    db.execute("insert into meta.coverage values (?, ?, ?, ?)", [stage.name, *astuple(coverage)])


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
        fingerprint = digest(code_version(stage), stage.settings(inputs))
        days = [changed[table] for table in {*stage.input_tables, "calendar"} if table in changed]
        if fingerprint != stored.fingerprint:
            days.append(date.min)
        if days:
            save(inputs.db, stage, replace(stored.invalid_from(min(days)), fingerprint=fingerprint))
            changed.update(dict.fromkeys((table.name for table in stage.tables), min(days)))
