"""Which published days need their files written, and for which the calculated tables can be trusted."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

IndexDay = tuple[str, date]


@dataclass
class Changes:
    """What has happened since the files were last written."""

    held_from: Mapping[str, date]
    published: set[IndexDay] = field(default_factory=set)  # They have a version that has no files yet.
    recalculated: set[IndexDay] = field(default_factory=set)  # Their holdings may differ, at the same level.
    latest: set[IndexDay] = field(default_factory=set)  # More may be known of the days after them.


class Close(NamedTuple):
    """A published close. All of it is empty if the level was withdrawn."""

    level: float | None
    scale: float  # from the calculated holdings to the published level: 1, unless a restatement was declined
    cash: float
    divisor: float


def as_published(
    db: Database, days: Collection[IndexDay], held_from: Mapping[str, date]
) -> dict[IndexDay, Close]:
    """Those of the days that are calculated as they were published. The others are held, or unapproved."""
    if not days:
        return {}
    dates = [day for _, day in days]
    _, rows = models.rows(db, "file_days", start_date=min(dates), end_date=max(dates))
    return {
        (index_id, day): Close(*close)
        for index_id, day, *close in rows
        if (index_id, day) in days and day < held_from.get(index_id, date.max)
    }
