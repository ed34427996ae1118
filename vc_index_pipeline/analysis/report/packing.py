"""Makes series small enough to travel inside the page. data.js has the inverse of each function.

A series is the differences between whole numbers, with null for a day without a value.
"""

import base64
import json
import zlib

import numpy as np
from numpy.typing import ArrayLike

_COMPRESSION = 4  # nearly as small as the default, in a third of the time


def _differences(codes: np.ndarray) -> list[int | None]:
    known = np.isfinite(codes)
    steps = np.full(len(codes), None, dtype=object)
    steps[known] = np.diff(codes[known].astype(int), prepend=0)
    return steps.tolist()


def encode(prices: np.ndarray) -> list[int | None]:
    """At four significant digits: 1.000 is 0, 1.001 is 1, 10.00 is 9,000 and 0.9999 is -1."""
    exponent = np.floor(np.log10(prices))
    return _differences(9000 * exponent + np.round(prices / 10 ** (exponent - 3)) - 1000)


def hundredths(values: ArrayLike) -> list[int | None]:
    """At two decimals."""
    return _differences(np.round(100 * np.asarray(values, dtype=float)))


def deflated(value: object) -> str:
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), _COMPRESSION)).decode()
