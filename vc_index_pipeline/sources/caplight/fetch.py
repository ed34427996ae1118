"""One fetch: download everything, work out what changed, and only then touch the feeds."""

from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.calendar import feed_span, outside_calendar
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.sources import fetching
from vc_index_pipeline.sources.caplight import download, notes, rounds, rows
from vc_index_pipeline.sources.caplight.client import Client, Unavailable, api_key, base_url, without_key
from vc_index_pipeline.sources.caplight.columns import COLUMNS
from vc_index_pipeline.sources.caplight.download import History
from vc_index_pipeline.sources.caplight.ids import company_ids, unify
from vc_index_pipeline.sources.caplight.orders import order_rows
from vc_index_pipeline.sources.caplight.replies import Company, Order
from vc_index_pipeline.sources.caplight.state import Memory
from vc_index_pipeline.warehouse.lock import Say

_MARKET_TIME = ZoneInfo("America/New_York")
_POINT_IN_TIME_SECONDS = 4 * 86400  # a price is made within this long of the start of its day


@dataclass(frozen=True)
class Options:
    base_url: str | None = None
    full: bool = False  # use neither the rounds' checkpoint nor revision_days
    spend_companies: int = 0
    accept_empty: bool = False


@dataclass
class Fetched(fetching.Fetched):
    spent: int = 0  # of the annual limit on companies


class _Fetch:
    """`wanted` starts as what the fetched files hold. Each step brings it nearer to what they should hold."""

    def __init__(self, fetch: fetching.Fetch, client: Client, options: Options, today: date) -> None:
        self.fetch, self.config, self.client, self.options = fetch, fetch.config, client, options
        self.today, self.say, self.result = today, client.say, Fetched()
        self.memory = Memory(fetch.project)
        self.state = self.memory.load()
        self.wanted = {feed: held.rows for feed, held in fetch.held.items()}
        self.named: dict[str, list[str]] = defaultdict(list)  # names, by the warning that is about them
        self.refused: set[str] = set()  # companies whose earlier prices stay

    def run(self) -> Fetched:
        user_files = self.fetch.user_files
        companies = download.companies(self.client)
        ids = company_ids(user_files, companies)
        unify(user_files, companies, ids)
        orders = self._histories(companies)
        self._orders(companies, orders)
        self._splits(set(ids))
        self._rounds(companies)

        everyone = self._take_ids(companies, ids)
        self._drop_revivals(companies, everyone)
        self.state.orders_seen = dict.fromkeys(ids, self.today)
        self._write()

        self.result.companies, self.result.requests = len(companies), self.client.requests
        self.result.warnings += [text.format(notes.some(names)) for text, names in self.named.items()]
        self.result.warnings += [*notes.about_companies(companies, ids, user_files), notes.NOT_SUPPLIED]
        return self.result

    def _warn(self, template: str, name: str) -> None:
        """Adds a name to a warning, which is given once, with all its names in place of `{}`."""
        self.named[template].append(name)

    def _take_ids(self, companies: list[Company], ids: dict[str, str]) -> pd.DataFrame:
        """Gives the wanted rows the user's company ids, and returns every company as it is today."""

        def renamed(table: pd.DataFrame) -> pd.DataFrame:
            return table.assign(company_id=table["caplight_id"].map(ids).fillna(table["company_id"]))

        everyone = renamed(rows.companies(self.wanted["companies"], companies))
        # Earlier releases listed the user's ids too. Such a row gives way to a company that moves to its id.
        self.wanted["companies"] = self.wanted["companies"].sort_values("caplight_id")
        for feed, wanted in self.wanted.items():
            wanted = renamed(wanted).drop_duplicates(self.fetch.held[feed].key, keep="last")
            self.wanted[feed] = self._in_calendar(feed, wanted) if FEEDS[feed].dated else wanted
        self.wanted["companies"] = self.fetch.company_rows(self.wanted["companies"], everyone)
        aliases = pd.concat(
            [self.wanted["aliases"], rows.aliases(everyone)], ignore_index=True
        ).drop_duplicates("alias", keep="last")
        self.wanted["aliases"] = aliases[~aliases["alias"].isin(everyone["company_id"])]
        return everyone

    def _history(self, company: Company, last_priced: str | None, place: str) -> History:
        days, first = self.client.settings.revision_days, None
        if last_priced and days is not None and not self.options.full:
            first = date.fromisoformat(last_priced) - timedelta(days=days)
        self.say(f"{place} {company.name}")
        return download.history(self.client, company, first)

    def _histories(self, companies: list[Company]) -> dict[str, dict[str, Order]]:
        """Takes in prices and trades, and returns each company's orders by their ids."""
        feeds = ("vendor_prices", "trades")
        last = {feed: self.wanted[feed].groupby("caplight_id")["date"].max().to_dict() for feed in feeds}
        fetched: dict[str, list[pd.DataFrame]] = {feed: [] for feed in feeds}
        since: dict[str, dict[str, date]] = {feed: {} for feed in feeds}
        orders, unpriced = {}, []
        for at, company in enumerate(companies, 1):
            id_ = company.caplight_id
            history = self._history(company, last["vendor_prices"].get(id_), f"[{at}/{len(companies)}]")
            prices, trades = history.prices, history.trades
            for feed, records in (("prices", prices), ("trades", trades), ("orders", history.orders)):
                if records is None:
                    self._warn(f"Caplight refused the {feed} of {{}}. Earlier rows stay.", company.name)
            if prices is None:
                unpriced += history.refusals[:1]
                self.refused.add(id_)
            if prices:  # an account's history may be a moving window, so older prices stay
                fetched["vendor_prices"].append(rows.prices(id_, prices))
                since["vendor_prices"][id_] = min(price.date for price in prices)
            if trades:
                fetched["trades"].append(rows.trades(id_, trades))
                since["trades"][id_] = date.min
            for feed, empty in zip(feeds, (prices == [], trades == []), strict=True):
                if empty and id_ in last[feed] and self._accepts_empty(f"{company.name}'s {feed}"):
                    since[feed][id_] = date.min
            self._note_gaps(company, history)
            orders[id_] = {order.id: order for order in sorted(history.orders or [], key=lambda o: o.date)}
        if len(unpriced) == len(companies):
            raise InputError(f"Caplight refused every price ({unpriced[0]}). Ask it what the account covers.")
        for feed in feeds:
            self.wanted[feed] = rows.replaced(self.wanted[feed], fetched[feed], since[feed])
        return orders

    def _note_gaps(self, company: Company, history: History) -> None:
        if history.prices == []:
            self._warn("The page of point-in-time prices is empty for {}.", company.name)
        if any(trade.volume is None for trade in history.trades or []):
            self._warn("The field 'volume' is missing from trades of {}: they add none.", company.name)
        if any(
            (price.generated_at_timestamp or 0) - (price.date - date(1970, 1, 1)).total_seconds()
            > _POINT_IN_TIME_SECONDS
            for price in history.prices or []
        ):
            late = "Some prices of {} were made days after their date, so they may not be point-in-time."
            self._warn(late, company.name)

    def _accepts_empty(self, what: str) -> bool:
        """Whether to withdraw a list that is now empty. An outage is likelier, so the user must ask."""
        if not self.options.accept_empty:
            kept = "Now empty at Caplight: {}. Earlier rows stay; --accept-empty withdraws them."
            self._warn(kept, what)
        return self.options.accept_empty

    def _orders(self, companies: list[Company], orders: dict[str, dict[str, Order]]) -> None:
        self.say("Live orders")
        try:
            for order in download.live_orders(self.client, set(orders)):
                orders[order.company_meta.caplight_id].setdefault(order.id, order)
        except Unavailable as refusal:
            self.result.warnings.append(f"{refusal}. Live orders over three months old do not count.")
        for company in companies:
            if any(order.size is None for order in orders[company.caplight_id].values()):
                self._warn("Some orders of {} have no size: they count, but add no volume.", company.name)
        self.wanted["orders"] = order_rows(self.wanted["orders"], orders, self.state.orders_seen, self.today)

    def _splits(self, companies: set[str]) -> None:
        self.say("Splits")
        held = self.wanted["corporate_actions"]
        try:
            splits = download.splits(self.client, companies)
        except Unavailable as refusal:
            self.result.warnings.append(
                f"{refusal}. Prices are not split-adjusted: add splits to corporate_actions, or an index "
                "takes each for a fall in price."
            )
            return
        if splits is not None or (len(held) and self._accepts_empty("the list of splits")):
            fetched = rows.splits(splits or [])
            # Prices that stay still need their splits.
            since = dict.fromkeys({*(companies - self.refused), *fetched["caplight_id"]}, date.min)
            self.wanted["corporate_actions"] = rows.replaced(held, [fetched], since)

    def _rounds(self, companies: list[Company]) -> None:
        self.say("Funding rounds")
        state, most = self.state, self.options.spend_companies
        try:
            rounds.update(self.client, state, companies, self.options.full)
        except Unavailable as refusal:
            self.result.warnings.append(f"{refusal}. No updates of funding rounds were fetched.")
        if most:
            valued = self.wanted["vendor_prices"].query("market_cap != ''").sort_values("date")
            caps = valued.groupby("caplight_id")["market_cap"].last().astype(float).to_dict()
            largest = sorted(companies, key=lambda company: -caps.get(company.caplight_id, 0))
            spent, refused = rounds.spend(self.client, self.memory, state, largest, most, self.today)
            self.result.spent = len(spent)
            for company in refused:
                why = "Caplight refused the rounds of {}: outside the whitelist, or over the annual limit."
                self._warn(why, company.name)
        self.result.warnings += notes.about_rounds(state, companies, rounds.unasked(state, companies))
        self.wanted["funding_rounds"] = rows.rounds(self.wanted["funding_rounds"], state.rounds)

    def _drop_revivals(self, companies: list[Company], everyone: pd.DataFrame) -> None:
        """Leaves out a round after a company's last exit, if Caplight too says that it is not private.

        Such a round would make the company private again, and an index could buy it back.
        """
        no_longer_listed = set(self.state.exited) - {company.caplight_id for company in companies}
        self.state.exited = sorted(no_longer_listed | {c.caplight_id for c in companies if c.has_exited})
        wanted = self.wanted["funding_rounds"]
        for company in everyone[everyone["caplight_id"].isin(self.state.exited)].itertuples():
            if exited_on := self.fetch.user_files.last_exits.get(company.company_id):
                revives = (wanted["caplight_id"] == company.caplight_id) & (wanted["date"] > exited_on)
                if revives.any():
                    self._warn(
                        "Rounds after the exit of {} are left out: Caplight says it is not private.",
                        company.name,
                    )
                wanted = wanted[~revives]
        self.wanted["funding_rounds"] = wanted

    def _in_calendar(self, feed: str, wanted: pd.DataFrame) -> pd.DataFrame:
        """Leaves out the rows that a run would refuse for their date."""
        calendar = self.config.settings.calendar
        inside = wanted["date"].between(*map(str, feed_span(calendar)))
        if not inside.all():
            why = outside_calendar(calendar, date.fromisoformat(wanted.loc[~inside, "date"].max()))
            self.result.warnings.append(f"Left out {(~inside).sum():,} of {feed}. {why}")
        return wanted[inside]

    def _write(self) -> None:
        """The new files are numbered, so that their order depends on no clock."""
        earlier = (int(path.name.split("-")[2]) for feed in COLUMNS for path in self.fetch.files(feed))
        name = f"0-{rows.VENDOR}-{max(earlier, default=0) + 1:06}-{datetime.now(UTC):%Y%m%d}.csv"
        self.fetch.write(self.result, self.wanted, name, keep_originals=True)
        self.memory.save(self.state)


def fetch(project: Project, options: Options, say: Say, today: date | None = None) -> Fetched:
    """Brings the fetched files up to date: all of them or, with an error, none."""
    key = api_key()
    config = load_config(project)
    url = base_url(config.settings.caplight, options.base_url)
    client = Client(url, key, config.settings.caplight, lambda text: say(without_key(text, key)))
    started = fetching.Fetch(
        "Caplight", rows.VENDOR, COLUMNS, project, config, Memory(project).folder, client.say, today
    )
    try:
        with started.running(), closing(client):
            return _Fetch(started, client, options, today or datetime.now(_MARKET_TIME).date()).run()
    except VcIndexError as error:
        failure, message = type(error), without_key(str(error), key)
    raise failure(message)  # Raised here, so that no error with the key in it is chained to this one.
