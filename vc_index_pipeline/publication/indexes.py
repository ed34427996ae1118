"""Which rulebook a stored index follows, and how far it is published."""

from datetime import date
from typing import NamedTuple

from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


class Progress(NamedTuple):
    calculated_from: date | None
    calculated_through: date | None
    published_through: date | None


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
