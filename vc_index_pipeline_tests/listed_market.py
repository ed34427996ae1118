"""A listed market small enough to check on paper. Its index is `mine`."""

import exchange_calendars
import pandas as pd

SESSIONS = exchange_calendars.get_calendar("XNYS", start="2022-01-03", end="2025-12-31").sessions
SNAPSHOT = {
    "date": "2023-01-03",
    "name": "Made up",
    "listing_country": "US",
    "incorporation_country": "US",
    "currency": "USD",
    "security_type": "common",
    "classification": "buyout",
    "primary_industry_pe": True,
    "deals_10y": 10,
    "pe_investments": 100,
    "total_investments": 100,
    "total_assets": 100,
    "stage": "late",
    "ni_81_102": True,
    "shares_outstanding": 10_000_000,
    "free_float": 1,
}
# The built-in screens and base weights, with no limits and no target count.
UNLIMITED = """
[indexes.mine]
extends = "listed_pe_select"
base_date = {base_date}
listed.target_count = {target_count}
weighting.cap = false
weighting.concentration = false
{more}
[indexes.mine.weighting.groups]
late_stage = false
us_listed = false
equity_types = false
special_types = false
{groups}
[indexes.listed_pe_select]
enabled = false
"""


class ListedMarket:
    def __init__(self, folder, first="2023-07-03", last="2024-01-31"):
        self.folder, self.days = folder, SESSIONS[SESSIONS.slice_indexer(first, last)]
        self.snapshots, self.actions, self.prices, self.rates = [], [], {}, {}

    def _steps(self, first, changes):
        """A value that holds until the next change. None is no row."""
        steps = {self.days[0]: first} | {pd.Timestamp(day): value for day, value in (changes or {}).items()}
        values, value = {}, None
        for day in sorted({*self.days, *steps}):
            value = steps.get(day, value)
            if value is not None:
                values[day] = value
        return values

    def security(self, name, close=100, then=None, volume=100_000, volumes=None, **snapshot):
        traded = self._steps(volume, volumes)
        self.prices[name] = [(d, name, c, traded.get(d, volume)) for d, c in self._steps(close, then).items()]
        self.snapshots.append(SNAPSHOT | {"security_id": name, "company_id": name} | snapshot)

    def restate(self, name, date, **changes):
        latest = [row for row in self.snapshots if row["security_id"] == name][-1]
        self.snapshots.append(latest | changes | {"date": date})

    def action(self, date, name, action, **terms):
        self.actions.append({"date": date, "security_id": name, "action": action, **terms})

    def rate(self, currency, rate, then=None):
        self.rates[currency] = [(day, currency, value) for day, value in self._steps(rate, then).items()]

    def write(
        self, more="weighting.liquidity = false", base_date="2023-12-01", target_count="false", groups=""
    ):
        self.folder.settings(
            UNLIMITED.format(more=more, base_date=base_date, target_count=target_count, groups=groups)
        )
        prices, rates = (
            [row for rows in feed.values() for row in rows] for feed in (self.prices, self.rates)
        )
        for feed, rows in {
            "listed_securities": pd.DataFrame(self.snapshots),
            "listed_prices": pd.DataFrame(prices, columns=["date", "security_id", "close", "volume"]),
            "listed_actions": pd.DataFrame(self.actions),
            "fx_rates": pd.DataFrame(rates, columns=["date", "currency", "usd_rate"]),
        }.items():
            if len(rows):
                self.folder.write(f"feeds/{feed}.csv", rows)
        return self.folder

    def run(self, *arguments, **settings):
        return self.write(*arguments, **settings).update()

    def levels(self, day):
        """Price, total and net return."""
        sql = "select level, total_return, net_return from index_levels where index_id = 'mine' and date = ?"
        return self.folder.rows(sql, day)[0]

    def review(self, close, column="weight"):
        sql = f"select company_id, {column} from selections where index_id = 'mine' and review_close = ?"
        return dict(self.folder.rows(sql, close))
