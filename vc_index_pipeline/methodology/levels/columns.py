"""Builds tables from many small pieces of columns, since a frame for each would cost more than the index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class CodedText:
    """A column of text as places in `words`. Turning a million Python strings into a column is slow."""

    codes: np.ndarray
    words: Sequence[str | None]

    def __len__(self) -> int:
        return len(self.codes)


Columns = Mapping[str, np.ndarray | CodedText]


def _categorical(pieces: Sequence[CodedText]) -> pd.Categorical:
    places, categories = pd.factorize(np.array([word for piece in pieces for word in piece.words], object))
    starts = np.cumsum([0, *(len(piece.words) for piece in pieces)])
    codes = [places[start:][piece.codes] for piece, start in zip(pieces, starts, strict=False)]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(categories, dtype="str"), validate=False)


def as_frame(pieces: Sequence[Columns], ordered_by: str) -> pd.DataFrame:
    """One frame from pieces that have the same columns, in the order of one of them."""
    columns = {}
    for name in pieces[0]:
        parts: list = [piece[name] for piece in pieces]
        columns[name] = _categorical(parts) if isinstance(parts[0], CodedText) else np.concatenate(parts)
    order = np.argsort(columns[ordered_by].view(np.int64), kind="stable")
    return pd.DataFrame({name: values.take(order) for name, values in columns.items()}, copy=False)
