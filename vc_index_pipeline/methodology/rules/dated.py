"""Settings that change from a date. They answer one question: what is in force on this day?"""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from math import isclose
from typing import Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field, StringConstraints
from pydantic_core import to_jsonable_python

from vc_index_pipeline.methodology.rules.section import Day, Section

Values = dict[str, Any]
ALTERNATIVES = {"rate": "points", "points": "rate"}  # of a decrement


def _is_whole_blend(name: str, weights: Mapping[str, Any]) -> bool:
    return name == "underlying" and isclose(sum(w for w in weights.values() if isinstance(w, int | float)), 1)


def laid_over(base: Values, changes: Values) -> Values:
    """`base` with `changes` applied, table by table."""
    merged = dict(base)
    for name, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        merged[name] = (
            laid_over(base[name], value) if both_tables and not _is_whole_blend(name, value) else value
        )
        # A screen that is off needs no buffer, and a decrement is of one kind.
        needless = f"member_{name}" if value is False else ALTERNATIVES.get(name, "")
        if needless not in changes:
            merged.pop(needless, None)
    return merged


class Change(Section):
    """Its other keys are the settings that it changes."""

    model_config = ConfigDict(extra="allow")

    effective: Day = Field(description="The first day under the new settings, which stand beside these two.")
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)] = Field(
        description="For the record."
    )

    @property
    def settings(self) -> Values:
        return to_jsonable_python(self.model_extra or {})


class Dated(Section):
    """A table of settings as it stands at the start, with its later changes."""

    FIXED: ClassVar[Mapping[str, str]] = {}  # the settings that cannot change, each with the reason

    changes: list[Change] = Field([], description="Changes from a date. Earlier days keep their settings.")

    def after(self, change: Change) -> Self:
        """The settings in force after one change. Raises pydantic's ValidationError if they are unusable."""
        return self.model_validate(
            laid_over(self.model_dump(mode="json", exclude={"changes"}), change.settings)
        )

    @cached_property
    def periods(self) -> list[tuple[date, Self]]:
        """Each first day with the settings in force from then on, which have no changes of their own."""
        found = [(date.min, self.model_copy(update={"changes": []}) if self.changes else self)]
        for change in self.changes:
            found.append((change.effective, found[-1][1].after(change)))
        return found

    def on(self, day: date) -> Self:
        """The settings in force on a day."""
        return self.periods[bisect_right(self.periods, day, key=lambda period: period[0]) - 1][1]

    @property
    def versions(self) -> list[Self]:
        """The settings of every period."""
        return [settings for _, settings in self.periods]
