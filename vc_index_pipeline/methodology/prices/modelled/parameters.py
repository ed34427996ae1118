"""The price model, and the numbers that describe one market and its vendors. All of it is in logs.

A company's true price moves each day by the market's move, its sector's move and its own move.
A vendor reports the true price plus a lasting error plus fresh noise, and may blend that with its own
previous report. Each day the lasting error keeps `persistence` of itself, drifts at random, and takes up
`lag` of the day's true move with the opposite sign, which is how a vendor that smooths falls behind.
"""

from dataclasses import dataclass

import numpy as np

_MAX_ANCHORED_CHANGE = 0.35


@dataclass(frozen=True)
class ModelParameters:
    """Three daily variances of the true price, then arrays with a value for each vendor."""

    own_variance: float
    market_variance: float
    sector_variance: float
    noise_variance: np.ndarray
    bias_variance: np.ndarray  # of the part of the lasting error that drifts at random
    persistence: np.ndarray
    lag: np.ndarray
    anchoring: np.ndarray  # the weight of the vendor's previous report in its next

    @property
    def daily_variance(self) -> float:
        return self.own_variance + self.market_variance + self.sector_variance

    @property
    def lasting_covariance(self) -> np.ndarray:
        """The long-run covariance of the vendors' lasting errors."""
        lagging = np.outer(self.lag, self.lag) / (1 - np.outer(self.persistence, self.persistence))
        return self.daily_variance * lagging + np.diag(self.bias_variance)

    @property
    def report_variance(self) -> np.ndarray:
        """The variance of each vendor's reports around the true price."""
        return self.noise_variance + self.lasting_covariance.diagonal()


def without_anchoring(reports: np.ndarray, previous: np.ndarray, anchoring: np.ndarray) -> np.ndarray:
    """What the vendor would have reported had it not blended in its previous report, which may be NaN.

    A large change is taken as it is. One of the two reports may be a mistake, which must not be magnified.
    """
    change = reports - previous
    return reports + np.where(np.abs(change) < _MAX_ANCHORED_CHANGE, change, 0.0) * (
        anchoring / (1 - anchoring)
    )
