"""Finds the cells of actions, overrides and baskets that are filled in and have no effect on any index."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from typing import NamedTuple

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.methodology.rules.markets import DERIVED, LISTED, PRIVATE, MarketKind
from vc_index_pipeline.methodology.rules.rulebook import ActionPolicy, Rulebook
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database

Indexes = Mapping[str, Rulebook]


class Use(NamedTuple):
    """The rows in which a column may count. With `needs`, only in an index with that `setting`."""

    rows: str
    setting: str = ""
    needs: Callable[[ActionPolicy], bool] | None = None


_DEAL_TERMS = "actions.exit_at_deal_price", lambda policy: policy.exit_at_deal_price
_TAKEOVER = "action in ('acquisition', 'merger', 'buyout')"
_DISTRIBUTION = "action in ('special_dividend', 'spin_off')"

# By market and column: where it counts, in words, and each use of it.
_USES: dict[MarketKind, dict[str, tuple[str, list[Use]]]] = {
    PRIVATE: {
        "price": (
            "an IPO or a deal",
            [
                Use("action = 'ipo' or price = 0"),
                Use(_TAKEOVER, *_DEAL_TERMS),
                Use(
                    f"{_TAKEOVER} or action = 'reverse_merger'",
                    "actions.deal_price_after_days",
                    lambda policy: policy.deal_price_after_days is not None,
                ),
            ],
        ),
        "amount": (
            "a dividend or a spin-off",
            [
                Use(_DISTRIBUTION),
                Use(
                    "action = 'dividend'",
                    'actions.proceeds = "cash"',
                    lambda policy: policy.proceeds == "cash",
                ),
            ],
        ),
        "deal_amount": (
            "a special dividend or spin-off with no amount",
            [Use(f"{_DISTRIBUTION} and amount is null")],
        ),
        "ratio": ("a split or a takeover", [Use("action = 'split'"), Use(_TAKEOVER, *_DEAL_TERMS)]),
        "lockup_days": (
            "an IPO",
            [Use("action = 'ipo'", "actions.hold_through_lockup", lambda policy: policy.hold_through_lockup)],
        ),
        "acquirer_id": ("a takeover with a ratio", [Use(f"{_TAKEOVER} and ratio is not null", *_DEAL_TERMS)]),
    },
    LISTED: {
        "price": (
            "rights, an acquisition or a delisting",
            [Use("action in ('rights', 'acquisition', 'delisting') or price = 0")],
        ),
        "amount": ("a dividend or a spin-off", [Use(f"{_DISTRIBUTION} or action = 'dividend'")]),
        "ratio": (
            "a split, rights or an acquisition",
            [Use("action in ('split', 'rights')"), Use(_TAKEOVER, *_DEAL_TERMS)],
        ),
        "acquirer_id": (
            "an acquisition with a ratio",
            [Use(f"{_TAKEOVER} and ratio is not null", *_DEAL_TERMS)],
        ),
    },
}


def _periods(rules: Rulebook) -> Iterator[tuple[date, date, Rulebook]]:
    """The first and last day of each of an index's versions, up to its end."""
    ends = [first - timedelta(days=1) for first, _ in rules.periods[1:]]
    for (first, version), last in zip(rules.periods, [*ends, date.max], strict=True):
        yield first, min(last, rules.end_date or date.max), version


def _any_of(predicates: list[str]) -> str:
    return f"({' or '.join(f'({one})' for one in dict.fromkeys(predicates)) or 'false'})"


def _grouped(file: str, row: int, count: int, cause: str) -> Problem:
    return Problem(file, cause + (f" There are {count:,} such rows." if count > 1 else ""), row)


def _first_and_count(db: Database, feed: str, where: str) -> list[tuple[str, int, int, str]]:
    """If any rows match: the first one's file and row, how many there are, and their actions."""
    sql = f"""select min((source_file, source_row)), count(*),
                  string_agg(distinct action, ', ' order by action)
              from raw.{feed} where not superseded and {where} having count(*) > 0"""
    return [(file, row, count, actions) for (file, row), count, actions in db.rows(sql)]


def _in_actions(db: Database, indexes: Indexes, market: MarketKind) -> Iterator[Problem]:
    periods = [period for rules in indexes.values() if rules.market is market for period in _periods(rules)]
    for column, (suitable, uses) in _USES[market].items():
        given, suits = f"{column} is not null", _any_of([use.rows for use in uses])
        for file, row, count, actions in _first_and_count(db, market.action_feed, f"{given} and not {suits}"):
            yield _grouped(
                file, row, count, f"{column} has no effect on this action ({actions}). It is for {suitable}."
            )
        settings = " or ".join(use.setting for use in uses if use.needs)
        if not periods or not settings:
            continue
        used = [use.rows for use in uses if not use.needs] + [
            f"({use.rows}) and date between '{first}' and '{last}'"
            for use in uses
            for first, last, rules in periods
            if use.needs and use.needs(rules.actions)
        ]
        unused = f"{given} and {suits} and not {_any_of(used)}"
        for file, row, count, actions in _first_and_count(db, market.action_feed, unused):
            yield _grouped(
                file, row, count, f"{column} has no effect ({actions}): on that day, no index has {settings}."
            )


def _in_overrides(db: Database, config: Config, indexes: Indexes) -> Iterator[tuple[str, str, int, int]]:
    sql = """select source_file, source_row, date, until, vendor, index_id from raw.overrides
             where not superseded and coalesce(vendor, index_id) is not null order by all"""
    pricing = config.settings.pricing
    for file, row, day, until, vendor, index_id in db.rows(sql):
        days = [
            day,
            *(change.effective for change in pricing.changes if day < change.effective <= (until or day)),
        ]
        if vendor and not any(vendor in pricing.on(one).listed for one in days):
            yield "the override has no effect: on its days, its vendor is not under [pricing].", file, row, 1
        if rules := config.rulebooks.get(index_id):
            if rules.market is DERIVED:
                yield (
                    "index_id has no effect: a derived index has no members. Name its underlying.",
                    file,
                    row,
                    1,
                )
            elif index_id not in indexes or day > (rules.end_date or day):
                yield "index_id has no effect: that index is not calculated on that day.", file, row, 1


def _in_baskets(db: Database, config: Config, indexes: Indexes) -> Iterator[tuple[str, str, int, int]]:
    sql = """select index_id, date,
                 lead(date, 1, date '9999-12-31') over (partition by index_id order by date),
                 min((source_file, source_row)) as place, count(*), count(weight), count(units)
             from raw.baskets where not superseded group by index_id, date order by place"""
    for index_id, day, replaced_on, (file, row), rows, weights, units in db.rows(sql):
        periods = _periods(indexes[index_id]) if index_id in indexes else ()
        in_force = [rules for first, last, rules in periods if first < replaced_on and day <= last]
        if index_id not in config.rulebooks:
            continue  # Every run warns of it.
        if not any(rules.selection.basket for rules in in_force):
            yield (
                "the basket has no effect: its index is not calculated with selection.basket then.",
                file,
                row,
                rows,
            )
        elif not any(rules.weighting.by == "basket" for rules in in_force):
            for column, count in (("weight", weights), ("units", units)):
                if count:
                    yield (
                        f'{column} has no effect: its index does not have weighting.by = "basket" then.',
                        file,
                        row,
                        count,
                    )


def unused_cells(db: Database, config: Config, indexes: Indexes) -> Iterator[Problem]:
    """One warning for each kind, at its first row. `indexes` are those that are calculated."""
    for market in _USES:
        yield from _in_actions(db, indexes, market)
    kinds: dict[str, tuple[str, int, int]] = {}
    for cause, file, row, count in (*_in_overrides(db, config, indexes), *_in_baskets(db, config, indexes)):
        file, row, earlier = kinds.get(cause, (file, row, 0))
        kinds[cause] = file, row, earlier + count
    for cause, (file, row, count) in kinds.items():
        yield _grouped(file, row, count, cause)
