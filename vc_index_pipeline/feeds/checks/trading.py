"""What trades and orders can stand in for, and what they cannot supply."""

from collections.abc import Iterator

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

_TRADES = "(from raw.trades where not superseded and status is distinct from 'cancelled')"
_ORDERS = "(from raw.orders where not superseded)"
_LATE_START_DAYS = 31


def supplied_feeds(db: Database) -> set[str]:
    """The feeds that have rows. Trades or orders supply `market_activity` too."""
    feeds = {feed for feed in FEEDS if db.value(f"select 1 from raw.{feed} limit 1")}
    return feeds | {"market_activity"} if feeds & {"trades", "orders"} else feeds


def _empty_cells(db: Database, feed: str, rows: str) -> Iterator[Problem]:
    counts = f"select vendor, count(*), count(volume), count(contributor) from {rows} group by 1 order by 1"
    for vendor, total, sized, attributed in db.rows(counts):
        whose = f"{total:,} rows{f' from {vendor}' if vendor else ''}"
        if sized < total:
            cause = f"{total - sized:,} of {whose} have no volume, so they add nothing to {feed[:-1]}_volume."
            yield Problem(f"feeds/{feed}", cause)
        if attributed < total:
            cause = (
                f"{total - attributed:,} of {whose} name no contributor, so they cannot supply the "
                "contributors factor of the liquidity score. It counts them as zero."
            )
            yield Problem(f"feeds/{feed}", cause)


def _missing_history(db: Database) -> Iterator[Problem]:
    priced, supplied = (
        db.value(f"select min(date) from raw.{f}") for f in ("vendor_prices", "market_activity")
    )
    for feed, rows, figures in (
        ("trades", _TRADES, "trade volume and trade counts"),
        ("orders", _ORDERS, "order volume, bid and ask counts and the two-sided share"),
    ):
        first = db.value(f"select min(date) from {rows}")
        unless = " on days without a market_activity row" if supplied else ""
        if first is None:
            yield Problem(f"feeds/{feed}", f"there are no {feed}, so {figures} are zero{unless}.")
        elif priced and (min(first, supplied or first) - priced).days > _LATE_START_DAYS:
            cause = f"{feed} begin on {first} and prices on {priced}. In between, {figures} are zero{unless}."
            yield Problem(f"feeds/{feed}", cause)


def _miscounted(db: Database) -> Iterator[Problem]:
    """Trades and orders that count twice, or not at all."""
    for (file, row), trade, first, last in models.rows(db, "check_redated_trades")[1][:3]:
        cause = (
            f"trade {trade!r} is dated both {first} and {last}, and counts on each. If its date was "
            "corrected, give the wrong one the status cancelled."
        )
        yield Problem(file, cause, row)
    [(covered,)] = models.rows(db, "check_overruled_trading")[1]
    if covered:
        cause = (
            f"{covered:,} rows of trades and orders fall on a day for which their company has a row here. "
            "On such a day only this feed counts."
        )
        yield Problem("feeds/market_activity", cause)


def trading_warnings(db: Database) -> Iterator[Problem]:
    """Liquidity factors that the trades and orders cannot supply, and rows that do not count as they read."""
    if db.value("from raw.trades select 1 union all from raw.orders select 1 limit 1"):
        yield from _missing_history(db)
        yield from _empty_cells(db, "trades", _TRADES)
        yield from _empty_cells(db, "orders", _ORDERS)
        yield from _miscounted(db)
