"""How `explain`, `compare` and `what-if` print an answer: as JSON, or as text under its notes."""

import json
from collections.abc import Callable
from datetime import date

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.cli.printing import SIMULATED, show


def _iso(day: date) -> str:
    return day.isoformat()


def show_answer(found: Record, as_json: bool, show_text: Callable[[Record], None]) -> None:
    if as_json:
        show(json.dumps(found, indent=2, default=_iso, allow_nan=False))
        return
    for note in [*[SIMULATED] * found["simulated"], *found["notes"]]:
        show(note)
    show_text(found)


def number(value: float | None, form: str = ",.4f") -> str:
    return "-" if value is None else format(value, form)
