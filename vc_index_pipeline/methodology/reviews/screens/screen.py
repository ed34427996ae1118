"""One rule of eligibility, and the words in which it gives a reason."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.reviews.candidates import Facts


def usd(amount: float) -> str:
    """An amount as a reason gives it, such as $1.5bn."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if amount >= size:
            return f"${amount / size:.6g}{suffix}"
    return f"${amount:,.0f}"


@dataclass(frozen=True)
class Screen:
    """One rule of eligibility, with every candidate's value and whether that passes."""

    rule: str
    label: str
    values: np.ndarray
    threshold: str
    passed: np.ndarray
    show: Callable[[Any], str] = str
    waived: np.ndarray | None = None  # Candidates that are out for another reason pass untested.

    def value(self, candidate: int) -> str:
        value = self.values[candidate]
        return "none" if value is None or value != value else self.show(value)

    def explain(self, candidates: np.ndarray) -> np.ndarray:
        """For each of these candidates, its value and the threshold in words."""
        codes, distinct = pd.factorize(self.values[candidates])  # An empty value has the code -1.
        shown = [*map(self.show, distinct.tolist()), "none"]
        return np.array([f"{self.label}: {value} (needs {self.threshold})" for value in shown], object)[codes]

    def waived_for(self, out: np.ndarray) -> "Screen":
        """The screen, passed untested by the candidates that are `out` for another reason."""
        return replace(
            self, passed=self.passed | out, waived=out if self.waived is None else self.waived | out
        )


def absent(facts: Facts, rule: str, label: str, column: str) -> Screen:
    """A screen that only a candidate with nothing in this column passes."""
    return Screen(rule, label, facts[column], "none", ~facts.known(column))


def passing(screens: Sequence[Screen]) -> np.ndarray:
    return np.logical_and.reduce([screen.passed for screen in screens])
