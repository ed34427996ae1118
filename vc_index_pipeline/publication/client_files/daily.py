"""`DATE/close.csv` and `DATE/open.csv`."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from datetime import date

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.publication.client_files.holdings import (
    Portfolio,
    Position,
    at_open,
    portfolios,
    rules_on,
)
from vc_index_pipeline.publication.client_files.market import KnownActions
from vc_index_pipeline.publication.csv_files import as_csv
from vc_index_pipeline.publication.file_days import IndexDay, as_published
from vc_index_pipeline.stages.stage import Inputs

_CHUNK = 5_000  # index-days in memory at a time
_COLUMNS = ("date", "index_id", *Position._fields, "weight", "cash", "divisor")


def _rows(portfolio: Portfolio | None, actions: Sequence[Action], rules: Rulebook) -> Iterator[tuple]:
    """A withdrawn level has no rows, and an index that is all cash has one, without a company.

    Each ends in the dividend for one share among the actions, unless the index ignores dividends.
    """
    if portfolio is None:
        return
    counts = rules.market.on_exchange or rules.actions.proceeds == "cash"
    dividends = [action for action in actions if action.kind == "dividend" and counts]
    value = portfolio.value or math.inf
    for held in portfolio.positions or [Position("", None, 0.0, 0.0, None)]:
        paid = sum((d.amount or 0.0 for d in dividends if d.company_id == held.company_id), 0.0)
        yield *held, held.units * held.price / value, portfolio.cash, portfolio.divisor, paid


def files(
    inputs: Inputs, days: Set[IndexDay], opens: Set[IndexDay], held_from: Mapping[str, date]
) -> Iterator[tuple[str, str, bytes]]:
    """The index, path and content of both files of `days`, and of open.csv of `opens`.

    A day is passed over unless it is calculated as it was published.
    """
    wanted, after = sorted(days | opens, key=lambda key: key[::-1]), inputs.calendar.after
    simulated = inputs.config.settings.simulated
    for start in range(0, len(wanted), _CHUNK):
        chunk = wanted[start : start + _CHUNK]
        closes = as_published(inputs.db, set(chunk), held_from)
        found = portfolios(inputs, {key: close for key, close in closes.items() if close.level is not None})
        actions = KnownActions(inputs, chunk[0][1], after(chunk[-1][1]))
        for index_id, day in closes:
            closing, overnight = found.get((index_id, day), (None, None))
            if (index_id, day) in days:
                rules = rules_on(inputs, index_id, day)
                rows = [(day, index_id, *row) for row in _rows(closing, actions.on(day, rules), rules)]
                yield index_id, f"{day}/close.csv", as_csv((*_COLUMNS, "dividend"), rows, simulated)
            rules = rules_on(inputs, index_id, after(day))
            coming = actions.on(after(day), rules)
            opening = at_open(overnight, coming, rules) if overnight else None
            rows = [(day, index_id, *row) for row in _rows(opening, coming, rules)]
            yield index_id, f"{day}/open.csv", as_csv((*_COLUMNS, "expected_dividend"), rows, simulated)
