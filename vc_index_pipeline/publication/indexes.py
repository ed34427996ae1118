"""Which rulebook a stored index follows, which indexes it is derived from, and how far it is published."""

from collections.abc import Iterable, Mapping
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from vc_index_pipeline.methodology.rules.families import in_order
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


class Progress(NamedTuple):
    calculated_from: date | None
    calculated_through: date | None
    published_through: date | None

    @property
    def has_new_days(self) -> bool:
        return (self.calculated_through or date.min) > (self.published_through or date.min)


def rulebook_id(inputs: Inputs, index_id: str) -> str:
    """The index's own id, or its parent's if it is a launched vintage."""
    return inputs.vintage_parents.get(index_id, index_id)


def rules_of(inputs: Inputs, index_id: str) -> Rulebook | None:
    """The rulebook of an index or of a vintage, if it is being calculated."""
    return inputs.indexes.get(rulebook_id(inputs, index_id))


def progress(inputs: Inputs) -> dict[str, Progress]:
    """By id, each index that has calculated or published levels, and is not switched off or skipped."""
    rows = models.rows(inputs.db, "publication_progress")[1]
    return {index_id: Progress(*days) for index_id, *days in rows if rules_of(inputs, index_id)}


def retired(inputs: Inputs, day: date) -> set[str]:
    """The indexes whose last close is before that day."""
    return {
        index_id for (index_id,) in inputs.db.rows("select index_id from indexes where end_date < ?", [day])
    }


def underlyings(inputs: Inputs, index_id: str) -> list[str]:
    """The indexes and outside series that an index is derived from on some day."""
    rules = inputs.indexes.get(index_id)
    return rules.underlyings if rules else []


def underlyings_first(inputs: Inputs, index_ids: Iterable[str]) -> list[str]:
    """The indexes, each after those of them that it is derived from."""
    places = {index_id: place for place, index_id in enumerate(in_order(inputs.indexes))}
    return sorted(index_ids, key=lambda index_id: places.get(index_id, -1))  # A vintage follows nothing.


def with_derived(inputs: Inputs, stops: Mapping[str, date]) -> dict[str, date]:
    """Given the first day of some indexes that is kept back, the same for all that are derived from them."""
    found = dict(stops)
    for index_id in in_order(inputs.indexes) if stops else ():
        rules = inputs.indexes[index_id]
        for (start, in_force), (end, _) in pairwise([*rules.periods, (date.max, rules)]):
            stop = min((found.get(name, date.max) for name in in_force.blend), default=date.max)
            if stop < end:
                found[index_id] = min(max(stop, start), found.get(index_id, date.max))
    return found
