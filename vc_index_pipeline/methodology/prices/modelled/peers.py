"""The day's moves of the market and its sectors, as the companies that reported reveal them."""

from math import fsum, log

import numpy as np

from vc_index_pipeline.methodology.prices.modelled.state import Shared

MIN_SHOCK_REPORTS = 5
_FAR = 2.0  # standard deviations by which most of a vendor's reports must surprise, in a shock
MAX_SHOCK = log(2)  # a larger move of everything at once is a vendor's change of units


def sector_name(label: str | None) -> str:
    """Sectors are the same in any case, as they are in a rulebook. A company without one has ''."""
    return (label or "").casefold()


def common_moves(
    shared: Shared, sector: np.ndarray, precision: np.ndarray, evidence: np.ndarray
) -> tuple[float, np.ndarray]:
    """The market's move, and each sector's beyond it. It lowers the variances in `shared`.

    Each company's reports suggest a common move of `evidence / precision`, and both are zero for a silent
    company. The result is the posterior mean, so a move that few companies show is shrunk towards zero.
    """
    sectors = len(shared.sector_variance)
    precision, evidence = np.bincount(sector, precision, sectors), np.bincount(sector, evidence, sectors)
    # A sector says less about the market, the more it may have moved by itself.
    share = 1 / (1 + shared.sector_variance * precision)
    shared.market_variance /= 1 + shared.market_variance * fsum((precision * share).tolist())
    market = shared.market_variance * fsum((evidence * share).tolist())
    shared.sector_variance *= share
    return market, shared.sector_variance * (evidence - precision * market)


def one_sided(surprises: np.ndarray, reported: np.ndarray) -> bool:
    """Whether four in five of some vendor's reports surprise in one direction, as a market shock needs."""
    counts = zip(map(np.count_nonzero, surprises > 0), map(np.count_nonzero, reported), strict=True)
    return any(total >= MIN_SHOCK_REPORTS and not 0.2 < above / total < 0.8 for above, total in counts)


def market_shock(surprises: np.ndarray, variance: np.ndarray, lag: np.ndarray) -> float:
    """A move of the whole market that is so large that each report of it, taken alone, would be doubted.

    `surprises` is each (vendor, company) report less what was expected of it, with NaN for none, and
    `variance` is its usual one. Every vendor with several reports must show the move. Else it is zero.
    """
    reports, far = (~np.isnan(surprises)).sum(axis=1), surprises * surprises > _FAR**2 * variance
    busy = reports >= MIN_SHOCK_REPORTS
    if not (busy & (2 * far.sum(axis=1) > reports)).any():
        return 0.0
    medians = np.nanmedian(surprises[busy], axis=1) / (1 - lag[busy])
    least = float(medians[np.abs(medians).argmin()])
    return least if (medians * least > 0).all() and abs(least) < MAX_SHOCK else 0.0
