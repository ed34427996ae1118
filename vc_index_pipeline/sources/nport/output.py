"""The files that a fetch writes: three feeds, and under `nport/` the evidence for them."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import pandas as pd

from vc_index_pipeline.sources.fetching import Fetch
from vc_index_pipeline.sources.files import Change, FetchedFeed, as_text
from vc_index_pipeline.sources.nport.holdings import COLUMNS
from vc_index_pipeline.sources.nport.pricing.market import Market
from vc_index_pipeline.sources.nport.pricing.marks import Mark
from vc_index_pipeline.sources.nport.watch_list import WatchList

VENDOR = "nport"
MARKS, VOTES, UNMATCHED = "nport/marks.csv", "nport/votes.csv", "nport/unmatched.csv"
_FEED_FILE = "0-nport.csv"  # sorts first, so that a user's own file in the same folder corrects it
_THROUGH_FILE = "0-nport-through.csv"
_PRICE_COLUMNS = ("date", "vendor", "company_id", "price")


def _figure(number: float | None) -> str:
    return "" if number is None else f"{number:.10g}"


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _as_text(value: object) -> object:
    """Filers' words must not run as formulas in a spreadsheet, which takes an apostrophe to mean text."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula and not str(value)[1:].replace(".", "").isdecimal() else value


def _feeds(market: Market, watch_list: WatchList) -> dict[str, pd.DataFrame]:
    prices, actions = [], []
    for company_id, history in market.histories.items():
        prices += [(row.date, VENDOR, company_id, _figure(row.price)) for row in history.prices]
        for action in filter(None, [*history.splits, history.exit]):
            accession = _as_text(action.evidence.holding.accession)
            actions.append((action.date, company_id, action.kind, _figure(action.ratio), accession))
    names = sorted((company_id, company.name) for company_id, company in watch_list.companies.items())
    return {
        "companies": as_text(("company_id", "name"), names),
        "corporate_actions": as_text(("date", "company_id", "action", "ratio", "accession"), actions),
        "vendor_prices": as_text(_PRICE_COLUMNS, prices),
    }


def _through_row(market: Market, through: date) -> list[tuple[object, ...]]:
    """One row on the last day that the filings cover, because an index ends on its feed's last date.

    It repeats the latest price, under a vendor that no index uses. So it prices nothing, and keeps no
    company eligible.
    """
    prices = [(p.date, id_, p.price) for id_, history in market.histories.items() for p in history.prices]
    day, company_id, price = max((row for row in prices if row[0] <= through), default=(through, "", 0.0))
    return [(through, f"{VENDOR}_through", company_id, _figure(price))] if day < through else []


def _recorded_marks(market: Market) -> Iterator[Mark]:
    """Thousands of funds hold a company once it is listed, so the record ends on the day of its exit."""
    for mark in market.marks:
        exit_ = market.histories[mark.company_id].exit
        if not exit_ or mark.holding.filing_date <= exit_.date:
            yield mark


def _evidence(market: Market) -> dict[str, str]:
    marks = sorted(_recorded_marks(market), key=lambda m: (m.holding.filing_date, m.holding.accession))
    numbers = {mark: number for number, mark in enumerate(marks, 1)}
    mark_rows = (
        (numbers[m], m.company_id, _figure(m.holding.price), m.left_out, m.family, *vars(m.holding).values())
        for m in marks
    )
    vote_rows = (
        (row.date, id_, _figure(row.price), numbers[vote], _figure(vote.comparable_price / row.scale))
        for id_, history in market.histories.items()
        for row in history.prices
        for vote in sorted(row.votes, key=lambda vote: (vote.comparable_price, vote.family))
    )
    unmatched = ((_as_text(row.issuer), round(row.value_usd), row.funds) for row in market.unmatched)
    return {
        MARKS: _csv(
            ("mark", "company_id", "price", "left_out", "family", *COLUMNS),
            ([*map(_as_text, row)] for row in mark_rows),
        ),
        VOTES: _csv(("date", "company_id", "price", "mark", "vote"), vote_rows),
        UNMATCHED: _csv(("issuer", "value_usd", "funds"), unmatched),
    }


def write_files(fetch: Fetch, market: Market, watch_list: WatchList, through: date) -> list[Change]:
    wanted = {
        FetchedFeed(feed, list(rows), (fetch.project.feeds / feed).glob(_FEED_FILE)): rows
        for feed, rows in _feeds(market, watch_list).items()
    }
    last_day = {f"feeds/vendor_prices/{_THROUGH_FILE}": _csv(_PRICE_COLUMNS, _through_row(market, through))}
    return fetch.write(wanted, _FEED_FILE, last_day | _evidence(market))
