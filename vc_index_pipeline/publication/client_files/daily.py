"""`DATE/close.csv` and `DATE/open.csv`."""

from collections.abc import Iterator, Mapping, Set
from datetime import date

from vc_index_pipeline.publication.client_files.holdings import (
    COLUMNS,
    Portfolio,
    at_open,
    portfolios,
    rules_on,
)
from vc_index_pipeline.publication.client_files.market import KnownActions
from vc_index_pipeline.publication.csv_files import as_csv
from vc_index_pipeline.publication.file_days import IndexDay, as_published
from vc_index_pipeline.stages.stage import Inputs

_CHUNK = 5_000  # index-days in memory at a time


def _content(inputs: Inputs, index_id: str, day: date, portfolio: Portfolio | None) -> bytes:
    """A withdrawn level has no portfolio, and its files have no rows."""
    rows = [(day, index_id, *row) for row in portfolio.rows()] if portfolio else []
    return as_csv(("date", "index_id", *COLUMNS), rows, inputs.config.settings.simulated)


def files(
    inputs: Inputs, days: Set[IndexDay], opens: Set[IndexDay], held_from: Mapping[str, date]
) -> Iterator[tuple[str, str, bytes]]:
    """The index, path and content of both files of `days`, and of open.csv of `opens`.

    A day is passed over unless it is calculated as it was published.
    """
    wanted, after = sorted(days | opens, key=lambda key: key[::-1]), inputs.calendar.after
    for start in range(0, len(wanted), _CHUNK):
        chunk = wanted[start : start + _CHUNK]
        closes = as_published(inputs.db, set(chunk), held_from)
        found = portfolios(inputs, {key: close for key, close in closes.items() if close.level is not None})
        actions = KnownActions(inputs, after(chunk[0][1]), after(chunk[-1][1]))
        for index_id, day in closes:
            closing, opening = found.get((index_id, day), (None, None))
            if opening:
                rules = rules_on(inputs, index_id, after(day))
                opening = at_open(opening, actions.on(after(day), rules), rules)
            if (index_id, day) in days:
                yield index_id, f"{day}/close.csv", _content(inputs, index_id, day, closing)
            yield index_id, f"{day}/open.csv", _content(inputs, index_id, day, opening)
