"""The committee's `exclude` and `remove` overrides, which make a company ineligible at a review."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple


class Exclusion(NamedTuple):
    first_day: date
    last_day: date
    company_id: str
    reason: str
    index_id: str | None
    removes: bool  # It also takes a member out at the close of its first day, at `price` if there is one.
    price: float | None


def excluded(exclusions: Iterable[Exclusion], data_date: date, known_on: date) -> dict[str, str]:
    """The reason for each company that is excluded on any day from the data date to `known_on`.

    Of several reasons, the first in the alphabet is given.
    """
    in_force = (e for e in exclusions if e.first_day <= known_on and e.last_day >= data_date)
    return {e.company_id: e.reason for e in sorted(in_force, key=lambda e: e.reason, reverse=True)}
