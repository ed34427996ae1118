"""The liquidity stages, which are SQL models."""

from datetime import timedelta

import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.schemas.market import LIQUIDITY_FACTORS, LIQUIDITY_SCORES
from vc_index_pipeline.stages.stage import Stage, Window


def _factors(window: Window) -> dict[str, pd.DataFrame]:
    rules = window.settings.liquidity
    lookback = months_before(window.first, rules.window_months) - timedelta(days=rules.two_sided_days)
    rows = window.query("liquidity_factors", lookback_date=lookback, **rules.model_dump())
    return {LIQUIDITY_FACTORS.name: rows}


def _scores(window: Window) -> dict[str, pd.DataFrame]:
    return {LIQUIDITY_SCORES.name: window.query("liquidity_scores", **window.settings.liquidity.model_dump())}


FACTORS = Stage(
    "liquidity_factors",
    "liquidity",
    {"liquidity_factors": (LIQUIDITY_FACTORS,)},
    _factors,
    settings=lambda inputs: inputs.config.settings.liquidity,
    models=("liquidity_factors",),
)

SCORES = Stage(
    "liquidity_scores",
    "liquidity",
    {"liquidity_scores": (LIQUIDITY_SCORES,)},
    _scores,
    settings=lambda inputs: inputs.config.settings.liquidity,
    models=("liquidity_scores",),
)
