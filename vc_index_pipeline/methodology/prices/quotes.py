"""What the price rules share. Their arrays are (day, vendor, company), with NaN for no price."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Quotes:
    """Prices, and the calendar position of each vendor's latest report."""

    price: np.ndarray
    last_reported: np.ndarray


def mean_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean that ignores NaN, and is NaN without a warning where nothing is known."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0.0).sum(axis=axis) / known.sum(axis=axis, dtype=np.int32)
