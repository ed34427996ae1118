"""Sets a weighting problem from plain lists, and solves it."""

import numpy as np

from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights.limits import Portfolio
from vc_index_pipeline.methodology.weights.weighting import weigh_within_limits

FIVE_FORTY = {"cap": 0.075, "concentration": {}}
UNIT_BANDS = {"days": 1, "participation": 1, "fund_size": 1}  # a band is its ADTV


def solve(sizes, current=None, bands=None, stages=None, **rules):
    sizes = np.array(sizes, dtype=float)
    portfolio = Portfolio(
        [f"S{at:02}" for at in range(len(sizes))],
        sizes / sizes.sum(),
        {"stage": np.array(list(stages), dtype=object)} if stages is not None else {},
        None if current is None else np.array(current),
        None if bands is None else np.array(bands),
    )
    liquidity = {} if bands is None else {"liquidity": UNIT_BANDS}
    return weigh_within_limits(portfolio, Weighting.model_validate(rules | liquidity))


def group(values, **bounds):
    return {"by": "stage", "values": list(values), **bounds}
