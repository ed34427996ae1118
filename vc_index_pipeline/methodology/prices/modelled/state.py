"""What the modelled price's filter remembers from one day to the next."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass
class Companies:
    """Each company's state. Arrays have the company last, and days are positions in the calendar."""

    mean: np.ndarray  # the true log price, then each vendor's lasting error
    covariance: np.ndarray
    previous_report: np.ndarray  # by vendor, in logs, or NaN
    last_reported: np.ndarray  # NaN before the first report
    last_news: np.ndarray  # the day of the last report that was no repeat
    doubt: np.ndarray  # how far off the price is if the last news was misjudged, or zero
    doubted_vendor: np.ndarray  # whose report that was, or -1 if it was believed
    variance_scale: np.ndarray  # the variance of its own moves, over a typical company's
    scale_evidence: np.ndarray  # how many reports' worth of evidence that rests on

    @classmethod
    def before_any_report(cls, vendors: int, companies: int) -> Self:
        return cls(
            np.zeros((vendors + 1, companies)),
            np.zeros((vendors + 1, vendors + 1, companies)),
            np.full((vendors, companies), np.nan),
            np.full(companies, np.nan),
            *np.zeros((3, companies)),
            *np.ones((2, companies)),
        )

    def add_vendors(self, lasting_variance: np.ndarray) -> None:
        """Makes room for newly listed vendors. `lasting_variance` is that of every vendor's lasting error."""
        if added := len(lasting_variance) - len(self.previous_report):
            self.mean = np.pad(self.mean, ((0, added), (0, 0)))
            self.previous_report = np.pad(self.previous_report, ((0, added), (0, 0)), constant_values=np.nan)
            self.covariance = np.pad(self.covariance, ((0, added), (0, added), (0, 0)))
            for at in range(-added, 0):
                self.covariance[at, at] = lasting_variance[at]

    def _rows(self) -> list[np.ndarray]:
        arrays = (getattr(self, field.name) for field in fields(self))
        return [array[index] for array in arrays for index in np.ndindex(array.shape[:-1])]

    def pack(self) -> np.ndarray:
        """One row of numbers for each company."""
        return np.stack(self._rows(), axis=1)

    def unpack(self, columns: np.ndarray, packed: np.ndarray) -> None:
        """Sets these companies from their rows of `pack`."""
        for row, values in zip(self._rows(), packed.T, strict=True):
            row[columns] = values


@dataclass
class Shared:
    """The state that all companies share."""

    sector_variance: np.ndarray  # of each sector's moves that no report has revealed yet
    market_variance: float = 0.0  # the same for the market's
    widening: float = 1.0  # how many times faster variance must grow for bands to hold 95% of reports
    widening_evidence: float = 0.0  # the number of reports that it rests on
