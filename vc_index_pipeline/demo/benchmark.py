"""A simulated public index of technology stocks, to compare the private ones with."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.demo.market import shared_returns

BENCHMARK_ID = "simulated_tech"
_STREAM = 2_000_000  # apart from the private and the listed companies' random numbers


def simulate_benchmark(seed: int, sessions: Sequence[date], last: date) -> pd.DataFrame:
    """It follows the private companies' market, with noise of its own. A later `last` only adds rows."""
    noise = np.random.default_rng([seed, _STREAM, 0]).normal(0, 0.005, len(sessions))
    path = np.cumsum(shared_returns(seed, sessions) + noise)
    levels = (1000 * np.exp(path - path[0])).round(2)
    rows = pd.DataFrame(
        {"date": pd.to_datetime(list(sessions)), "benchmark_id": BENCHMARK_ID, "level": levels}
    )
    return rows[rows["date"] <= pd.Timestamp(last)]
