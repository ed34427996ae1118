"""A basket: an index's whole membership from a date, as the feed `baskets` states it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple


class BasketRow(NamedTuple):
    weight: float | None
    units: float | None
    place: str  # its file and row


@dataclass(frozen=True)
class Basket:
    effective_date: date
    close: date  # at which it trades
    rows: Mapping[str, BasketRow]  # by member

    def mistake(self, sets_weights: bool) -> str | None:
        """What makes it unusable, with the place. `sets_weights` says that the index is weighted by it."""
        rows = self.rows.values()
        for company, row in self.rows.items():
            if (row.weight or 0) < 0 or (row.units or 0) < 0:
                what = "weight is" if (row.weight or 0) < 0 else "units are"
                return f"{row.place}: the {what} negative for {company!r}. An index holds no short position."
            if row.units is not None and any(other.weight is not None for other in rows):
                cause = f"the basket of {self.effective_date} mixes weights and units."
                return f"{row.place}: {cause} Give one of the two for all its members."
            if sets_weights and row.weight is None and row.units is None:
                return f"{row.place}: {company!r} has no weight or units, which weighting.by needs. Give one."
        if sets_weights and not any(row.weight or row.units for row in rows):
            return f"{next(iter(rows)).place}: the basket of {self.effective_date} is all zeros. Correct it."
        return None

    def no_price(self, company: str, day: date) -> str:
        return (
            f"{self.rows[company].place}: {company!r} has no price on {day}. Add one, or correct the basket."
        )
