"""The two liquidity stages: rolling averages of market activity, and the scores that compare them."""

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.liquidity import score
from vc_index_pipeline.methodology.liquidity.factors import Activity, first_day_needed, liquidity_factors
from vc_index_pipeline.schemas.market import LIQUIDITY_FACTORS, LIQUIDITY_SCORES
from vc_index_pipeline.stages.stage import Stage, Window, positions


def _known(window: Window) -> np.ndarray:
    """A (day, company) mask, true from the day of a company's first row in any feed."""
    (first_seen,) = window.arrays(window.inputs.known_companies, "first_seen", by_day=False)
    return (window.first_position + np.arange(len(window.days)))[:, None] >= first_seen


def _factors(window: Window) -> dict[str, pd.DataFrame]:
    if not window.companies:
        return {}
    rules = window.settings.liquidity
    rows = window.query("int_daily_activity", lookback_date=first_day_needed(window.first, rules))
    columns = positions(rows.pop("company_id"), window.companies)
    days, wanted = window.calendar.positions(rows.pop("date").to_numpy()).astype(np.intp), columns >= 0
    values = {name: rows[name].to_numpy()[wanted] for name in rows}
    activity = Activity(days[wanted], columns[wanted], **values)
    factors = liquidity_factors(activity, window.calendar, window.days, len(window.companies), rules)
    return {LIQUIDITY_FACTORS.name: window.frame(_known(window), (), **factors)}


def _scores(window: Window) -> dict[str, pd.DataFrame]:
    if not window.companies:
        return {}
    active, *grids = window.grid(LIQUIDITY_FACTORS, "active", *score.FACTORS)
    factors = dict(zip(score.FACTORS, grids, strict=True))
    scores = score.liquidity_scores(factors, active == 1, window.settings.liquidity)
    return {LIQUIDITY_SCORES.name: window.frame(~np.isnan(active), (), **scores)}


FACTORS = Stage(
    "liquidity_factors",
    "liquidity",
    {"liquidity_factors": (LIQUIDITY_FACTORS,)},
    _factors,
    settings=lambda inputs: inputs.config.settings.liquidity,
    models=("int_daily_activity", "int_known_companies"),
)

SCORES = Stage(
    "liquidity_scores",
    "liquidity",
    {"liquidity_scores": (LIQUIDITY_SCORES,)},
    _scores,
    settings=lambda inputs: inputs.config.settings.liquidity,
    reads=(LIQUIDITY_FACTORS,),
)
