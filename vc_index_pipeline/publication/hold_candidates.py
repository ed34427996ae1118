"""The days that the rules of holds judge: each index's new ones, and those to be corrected at once."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from vc_index_pipeline.methodology.rules.holds import Holds
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.publication.indexes import Progress, progress, rulebook_id
from vc_index_pipeline.stages.stage import Inputs


@dataclass(frozen=True)
class Candidate:
    """The days of one index that are up for publication."""

    rules: Rulebook
    periods: list[tuple[date, Holds]]  # each first day, with the thresholds in force from then on
    new_from: date  # the days from this one on are not published yet
    corrected: frozenset[date]  # the published days that would be corrected at once
    is_first_publication: bool

    def thresholds(self, day: date) -> Holds:
        return next(thresholds for first, thresholds in reversed(self.periods) if first <= day)

    def includes(self, day: date) -> bool:
        return (day >= self.new_from or day in self.corrected) and self.thresholds(day).enabled is not False

    def is_history(self, day: date) -> bool:
        """The day belongs to a first publication that is not held."""
        return self.is_first_publication and not self.thresholds(day).first_publication

    @property
    def first_day(self) -> date:
        return min([self.new_from, *self.corrected])


def _is_first_publication(index: Progress, parent: Progress | None) -> bool:
    """A vintage that a published index launches on a new day is news, not history."""
    if index.published_through:
        return False
    return not (
        parent and parent.published_through and (index.calculated_from or date.min) > parent.published_through
    )


def find_candidates(inputs: Inputs, differences: pd.DataFrame) -> dict[str, Candidate]:
    """By id, each index with new days, or with automatic corrections among the `differences`."""
    found, known, project = {}, progress(inputs), inputs.config.settings.holds
    automatic = differences[differences["automatic"]].groupby("index_id")["date"]
    corrections = {index_id: frozenset(days.dt.date) for index_id, days in automatic}
    for index_id, index in known.items():
        if not index.calculated_from or not index.calculated_through:
            continue
        published, corrected = index.published_through, corrections.get(index_id, frozenset())
        new_from = inputs.calendar.after(published) if published else index.calculated_from
        if corrected or new_from <= index.calculated_through:
            rules = inputs.indexes[family := rulebook_id(inputs, index_id)]
            periods = [(first, in_force.holds.over(project)) for first, in_force in rules.periods]
            if any(thresholds.enabled is not False for _, thresholds in periods):
                is_first = _is_first_publication(index, known.get(family))
                found[index_id] = Candidate(rules, periods, new_from, corrected, is_first)
    return found
