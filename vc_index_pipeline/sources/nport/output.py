"""The files that a fetch writes: four feeds, and under `nport/` the evidence for them."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from vc_index_pipeline.sources.fetching import Fetch, Fetched
from vc_index_pipeline.sources.files import as_text
from vc_index_pipeline.sources.nport.holdings import COLUMNS
from vc_index_pipeline.sources.nport.pricing.company import History
from vc_index_pipeline.sources.nport.pricing.market import Market, Unmatched
from vc_index_pipeline.sources.nport.pricing.marks import Mark
from vc_index_pipeline.sources.nport.watch_list import WatchList
from vc_index_pipeline.sources.user_files import UserFiles

VENDOR = "nport"
MARKS, VOTES, UNMATCHED = "nport/marks.csv", "nport/votes.csv", "nport/unmatched.csv"
FEED_COLUMNS = {  # prices, and then their last day, come last: they make a day calculable
    "companies": ("company_id", "name", "country", "sector", "date"),
    "corporate_actions": ("date", "company_id", "action", "ratio", "accession"),
    "vendor_prices": ("date", "vendor", "company_id", "price"),
    "complete_through": ("date", "vendor"),
}
_FEED_FILE = f"0-{VENDOR}.csv"
_OLD_THROUGH_FILE = "feeds/vendor_prices/0-nport-through.csv"  # earlier releases' `complete_through`
_SPLIT_SHOWS_WITHIN = timedelta(days=183)  # a quarter until a fund's next valuation, and then its filing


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


def _follow_user_splits(history: History, company_id: str, user_files: UserFiles) -> None:
    """Filings show a split months late. If the user has it, it moves to their day, and the prices follow."""
    if (actions := user_files.keys.get("corporate_actions")) is None:
        return
    theirs = actions[(actions["company_id"] == company_id) & (actions["action"] == "split")]
    days = sorted(map(date.fromisoformat, theirs["date"]))
    for at, split in enumerate(history.splits):
        day = min(days, key=lambda day: abs(day - split.date), default=date.min)
        if split.ratio and abs(day - split.date) <= _SPLIT_SHOWS_WITHIN:
            days.remove(day)
            history.splits[at] = replace(split, date=day)
            for place, row in enumerate(history.prices):
                ratio = split.ratio ** ((row.date >= day) - (row.date >= split.date))
                history.prices[place] = replace(row, price=row.price / ratio, scale=row.scale * ratio)


def _feeds(fetch: Fetch, market: Market, watch_list: WatchList, through: date) -> dict[str, pd.DataFrame]:
    user_files = fetch.user_files
    ids = {id_: user_files.aliases.get(id_, id_) for id_ in watch_list.companies}
    rows: dict[str, list[tuple[object, ...]]] = {feed: [] for feed in FEED_COLUMNS}
    rows["companies"] = [
        (ids[id_], c.name, c.country, c.sector, None) for id_, c in watch_list.companies.items()
    ]
    for id_, history in market.histories.items():
        _follow_user_splits(history, ids[id_], user_files)
        rows["vendor_prices"] += [(row.date, VENDOR, ids[id_], _figure(row.price)) for row in history.prices]
        exit_ = None if ids[id_] in user_files.last_exits else history.exit
        for action in filter(None, [*history.splits, exit_]):
            accession = _as_text(action.evidence.holding.accession)
            rows["corporate_actions"].append(
                (action.date, ids[id_], action.kind, _figure(action.ratio), accession)
            )
    if rows["vendor_prices"]:  # Earlier days stay, so that a new one is no correction of them.
        earlier = (day for day in fetch.held["complete_through"].rows["date"] if day < str(through))
        rows["complete_through"] = [(day, VENDOR) for day in (*earlier, through)]
    feeds = {feed: as_text(names, rows[feed]) for feed, names in FEED_COLUMNS.items()}
    return feeds | {"companies": fetch.company_rows(fetch.held["companies"].rows, feeds["companies"])}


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
    unmatched = ((_as_text(row.issuer), round(row.value_usd), *row[2:]) for row in market.unmatched)
    return {
        MARKS: _csv(
            ("mark", "company_id", "price", "left_out", "family", *COLUMNS),
            ([*map(_as_text, row)] for row in mark_rows),
        ),
        VOTES: _csv(("date", "company_id", "price", "mark", "vote"), vote_rows),
        UNMATCHED: _csv(Unmatched._fields, unmatched),
    }


def write_files(fetch: Fetch, result: Fetched, market: Market, watch_list: WatchList, through: date) -> None:
    feeds = _feeds(fetch, market, watch_list, through)
    fetch.write(result, feeds, _FEED_FILE, {_OLD_THROUGH_FILE: None, **_evidence(market)})
