"""What a market supplies to a review: its candidates and their figures.

Every market has these columns, beside those that only its own screens and figures use:

    company_id, issuer_id       The second is the same for a company's share classes.
    price, last_reported        On the data date, in the series that the rulebook names.
    market_cap, adtv            In USD.
    exit_on_data_date, exit_when_known, exit_since_data_date
                                An exit in words, or none. The last two count up to the day of deciding.
    spin_off_since_data_date
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd


class Facts:
    """What is known about one review's candidates, by column, and which of them are members."""

    def __init__(self, rows: pd.DataFrame | Mapping[str, np.ndarray], members: Container[str]) -> None:
        self._rows = rows
        self.ids: list[str] = rows["company_id"].tolist()
        self.member = np.array([company in members for company in self.ids], dtype=bool)

    def __getitem__(self, column: str) -> np.ndarray:
        return np.asarray(self._rows[column])

    def __contains__(self, column: str) -> bool:
        return column in self._rows

    def known(self, column: str) -> np.ndarray:
        return pd.notna(self[column])

    def days(self, column: str) -> np.ndarray:
        return self[column].astype("datetime64[D]")


@dataclass(frozen=True)
class Candidates:
    """The same candidates on two days. Without a `membership_date`, only the weights are reset."""

    on_data_date: Facts
    on_membership_date: Facts
    membership_date: date | None
