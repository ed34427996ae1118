"""Turns the price model's parameters and state into rows of their tables, and back."""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.prices.modelled.parameters import ModelParameters
from vc_index_pipeline.methodology.prices.modelled.state import Companies, Shared
from vc_index_pipeline.stages.stage import positions

_DOUBLE = "<f8"  # the same bytes on every machine


def parameter_rows(
    day: date, vendors: Sequence[str], parameters: ModelParameters, reports: np.ndarray
) -> pd.DataFrame:
    derived = {"report_variance": parameters.report_variance, "reports": reports}
    return pd.DataFrame({"date": pd.Timestamp(day), "vendor": vendors, **asdict(parameters), **derived})


def stored_parameters(rows: pd.DataFrame, vendors: Sequence[str]) -> ModelParameters:
    """The inverse of `parameter_rows`, for one day's rows."""
    names = [field.name for field in fields(ModelParameters)]
    columns = rows[names].to_numpy()[np.argsort(positions(rows["vendor"], vendors))].T.copy()
    return ModelParameters(*columns[:3, 0].tolist(), *columns[3:])


def _encode(numbers: np.ndarray) -> list[str]:
    return [b64encode(row.tobytes()).decode() for row in numbers.astype(_DOUBLE)]


def _decode(texts: Iterable[str]) -> np.ndarray:
    return np.array([np.frombuffer(b64decode(text), _DOUBLE) for text in texts])


def checkpoint_rows(
    day: date, state: Companies, shared: Shared, companies: Sequence[str], sectors: Sequence[str]
) -> pd.DataFrame:
    """The state of the market, and of each company and sector that has had a report."""
    market = np.array([[shared.market_variance, shared.widening, shared.widening_evidence]])
    parts = (
        ("market", [""], market, np.array([True])),
        ("sector", sectors, shared.sector_variance[:, None], shared.sector_variance > 0),
        ("company", companies, state.pack(), ~np.isnan(state.last_reported)),
    )
    rows = [
        (kind, names[at], text)
        for kind, names, numbers, started in parts
        for at, text in zip(started.nonzero()[0].tolist(), _encode(numbers[started]), strict=True)
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "state"]).assign(date=pd.Timestamp(day))


def stored_state(
    rows: pd.DataFrame, vendors: int, companies: Sequence[str], sectors: Sequence[str]
) -> tuple[Companies, Shared]:
    """The inverse of `checkpoint_rows`. Without rows, it is the state before any report."""
    state, shared = Companies.before_any_report(vendors, len(companies)), Shared(np.zeros(len(sectors)))
    for kind, of_kind in rows.groupby("kind"):
        numbers = _decode(of_kind["state"].tolist())
        if kind == "company":
            state.unpack(positions(of_kind["name"], companies), numbers)
        elif kind == "sector":
            shared.sector_variance[positions(of_kind["name"], sectors)] = numbers[:, 0]
        else:
            shared.market_variance, shared.widening, shared.widening_evidence = numbers[0].tolist()
    return state, shared
