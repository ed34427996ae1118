"""The methodology once more, a day and a company at a time. It shares no code with the package."""

import math
import statistics
from collections import defaultdict
from datetime import date, timedelta
from functools import cache

import exchange_calendars
import pandas as pd

WRITE_OFFS = ("bankruptcy", "out_of_business")
EXITS = (*WRITE_OFFS, "acquisition", "merger", "reverse_merger", "buyout", "ipo")
ORDER = ("split", "special_dividend", "spin_off", "dividend", *EXITS)
NOISE, PROCESS = {"caplight": 0.0009, "zanbato": 0.0025}, 0.0004
PROVIDERS = ("caplight", "pm_insights")
SESSIONS = list(exchange_calendars.get_calendar("XNYS", start="2022-01-01", end="2028-12-31").sessions.date)
PLACE = {day: place for place, day in enumerate(SESSIONS)}


def session(day):
    while day not in PLACE:
        day += timedelta(days=1)
    return day


def shift(day, days):
    return SESSIONS[PLACE[session(day)] + days]


@cache
def window(day, **length):
    edge = (pd.Timestamp(day) - pd.DateOffset(**length)).date()
    return [other for other in SESSIONS if edge < other <= day]


class Market:
    """Prices, scores and statuses. Results are keyed by (day, company[, vendor])."""

    def __init__(self, feeds):
        self.rows = defaultdict(list)
        for feed, rows in feeds.items():
            for row in rows:
                self.rows[feed, row["company_id"]].append(row | {"day": session(row["date"])})
        self.companies = sorted({company for _, company in self.rows})
        priced = [session(row["date"]) for row in feeds["vendor_prices"]]
        self.days = [day for day in SESSIONS if min(priced) <= day <= max(priced)]
        self.filled, self.consolidated, self.evaluated, self.market_cap = {}, {}, {}, {}
        self.reports, self.activity = {}, defaultdict(lambda: defaultdict(float))
        for company in self.companies:
            self._report(company)
            self._price(company)
            for row in self.rows["market_activity", company]:
                total = self.activity[row["day"], company]
                for name in row.keys() - {"date", "day", "company_id"}:
                    total[name] = (max if name == "contributors" else sum)([total[name], row[name]])

    def _report(self, company):
        for row in self.rows["vendor_prices", company]:
            self.reports[row["day"], company, row["vendor"]] = (row["price"], row["market_cap"])
        for row in sorted(self.rows["overrides", company], key=lambda row: row["action"]):
            for day in self.days:
                for vendor in [row["vendor"]] if row["vendor"] else {*NOISE, *PROVIDERS}:
                    if row["day"] <= day <= max(row["day"], row["until"] or row["day"]):
                        key = (day, company, vendor)
                        if row["action"] == "reject_price":
                            self.reports.pop(key, None)
                        elif row["action"] == "set_price":
                            self.reports[key] = (row["price"], self.reports.get(key, (0, None))[1])

    def actions(self, company, day):
        today = [
            a for a in self.rows["corporate_actions", company] if a["day"] == day and a["action"] in ORDER
        ]
        return sorted(today, key=lambda action: ORDER.index(action["action"]))

    def post_money(self, company, day):
        known = [row["post_money"] for row in self.rows["funding_rounds", company] if row["day"] <= day]
        return known[-1] if known else 0

    def adjust(self, price, action):
        if action["action"] == "split":
            return price / action["ratio"]
        if action["action"] in ("special_dividend", "spin_off"):
            if action["amount"]:
                return price - action["amount"] if action["amount"] < price else price
            valuation = self.post_money(action["company_id"], action["day"])
            if action["deal_amount"] < valuation:
                return price * (1 - action["deal_amount"] / valuation)
        return price

    def _price(self, company):
        filled, own, caps, last, state, variance = {}, {}, {}, {}, None, None
        for day in self.days:
            for action in self.actions(company, day):
                filled = {vendor: self.adjust(price, action) for vendor, price in filled.items()}
                own = {vendor: self.adjust(price, action) for vendor, price in own.items()}
                state = state and math.log(self.adjust(math.exp(state), action))
            today = {v: self.reports[day, company, v][0] for v in NOISE if (day, company, v) in self.reports}
            variance = variance and variance + PROCESS
            for vendor, noise in NOISE.items():
                source = "carried"
                if vendor in today:
                    filled[vendor], last[vendor], source = today[vendor], day, "reported"
                elif today and (vendor not in last or PLACE[day] - PLACE[last[vendor]] > 5):
                    filled[vendor], source = statistics.geometric_mean(today.values()), "copied"
                if vendor in filled:
                    self.filled[day, company, vendor, source] = filled[vendor]
                    if state is None:
                        state, variance = math.log(filled[vendor]), noise
                    else:
                        gain = variance / (variance + noise)
                        state, variance = (
                            state + gain * (math.log(filled[vendor]) - state),
                            variance * (1 - gain),
                        )
                    self.consolidated[day, company] = math.exp(state)
            for provider in PROVIDERS:
                if report := self.reports.get((day, company, provider)):
                    own[provider] = report[0]
                    caps |= {provider: report[1]} if report[1] else {}
            if own:
                self.evaluated[day, company] = sum(own.values()) / len(own)
            if caps:
                self.market_cap[day, company] = sum(caps.values()) / len(caps)

    def total(self, company, days, name):
        return sum(self.activity[day, company][name] for day in days if (day, company) in self.activity)

    def scores(self, day):
        days, factors = window(day, months=6), {}
        for company in self.companies:
            signs = ("trade_volume", "order_volume", "bid_count", "ask_count")
            if any(self.total(company, days, name) for name in signs):
                own = {d: row for (d, c), row in self.activity.items() if c == company}
                both = {d for d, row in own.items() if row["bid_count"] and row["ask_count"]}
                shares = sum(
                    len(both.intersection(window(d, days=91))) / len(window(d, days=91)) for d in days
                )
                sums = [
                    self.total(company, days, n) for n in ("trade_volume", "order_volume", "contributors")
                ]
                factors[company] = [value / len(days) for value in (*sums, shares)]
        scores = dict.fromkeys(factors, 0.0)
        for at, weight in enumerate((0.75, 0.0833, 0.0833, 0.0833)):
            values = [own[at] for own in factors.values()]
            spread = statistics.stdev(values) if len(values) > 1 else 0
            for company, own in factors.items():
                z = max(-3, min(3, (own[at] - statistics.fmean(values)) / spread)) if spread else 0
                scores[company] += weight * (1 + z if z >= 0 else 1 / (1 - z))
        return scores

    def action_days(self, company, kinds, through):
        rows = self.rows["corporate_actions", company]
        return [row["day"] for row in rows if row["action"] in kinds and row["day"] <= through]

    def exited(self, company, day):
        exits, rounds = self.action_days(company, EXITS, day), self.rows["funding_rounds", company]
        return bool(exits) and not any(exits[-1] < row["day"] <= day for row in rounds)

    def registered(self, company, day):
        kinds = ("registration_filed", "registration_withdrawn", "ipo")
        rows = [
            a for a in self.rows["corporate_actions", company] if a["action"] in kinds and a["day"] <= day
        ]
        return bool(rows) and max((a["date"], kinds.index(a["action"])) for a in rows)[1] == 0

    def reported(self, company, days, vendors):
        return any((day, company, vendor) in self.reports for day in days for vendor in vendors)

    def excluded(self, company, index_id, data_date, close):
        return any(
            row["action"] == "exclude"
            and row["index_id"] in (None, index_id)
            and row["day"] <= close
            and data_date <= max(row["day"], row["until"] or date.max)
            for row in self.rows["overrides", company]
        )


def _unicorn_choice(market, index_id, data_date, close, members, locked, seats):
    scores, eligible = market.scores(data_date), []
    for company, score in scores.items():
        trades, forwards = (
            market.total(company, window(data_date, months=24), name)
            for name in ("trade_count", "forward_trade_count")
        )
        if (
            market.post_money(company, data_date) >= 1e9
            and market.reported(company, window(data_date, months=12), NOISE)
            and score > (0 if company in members else 0.25)
            and (trades or not forwards)
            and not market.registered(company, data_date)
            and not market.excluded(company, index_id, data_date, close)
            and not (market.exited(company, data_date) or market.exited(company, close) or company in locked)
        ):
            eligible.append((-market.post_money(company, data_date), -score, company))
    return [*locked, *(company for *_, company in sorted(eligible))][:seats]


def unicorn(market, index_id, seats, frozen=False):
    """Levels by day, and weights by (effective date, company)."""
    reviews, inception = {}, date(2025, 9, 2) if frozen else date.max
    for friday in pd.date_range("2023-01-01", "2026-12-31", freq="WOM-3FRI").date:
        if friday.month % 3 == 0:
            reviews[shift(friday + timedelta(days=3), -1)] = shift(friday.replace(day=1), -1)
    reviews[inception] = date(2025, 8, 29)
    level, units, price, leaving, members, levels, weights = None, {}, {}, {}, {}, {}, {}
    for day in market.days:
        before = after = 0
        for company in units:
            for action in market.actions(company, day):
                kind, fate = action["action"], leaving.get(company)
                price[company] = market.adjust(price[company], action)
                units[company] *= action["ratio"] or 1
                if fate and fate.get("public"):
                    fate["public"] = market.adjust(fate["public"], action)
                if kind == "ipo" and not fate:
                    lockup = 180 if action["lockup_days"] is None else action["lockup_days"]
                    ends = session(day + timedelta(days=lockup))
                    leaving[company] = {"on": ends, "public": action["price"], "kinds": {kind}}
                elif kind in EXITS and kind != "ipo":
                    fate = leaving.setdefault(company, {"on": date.max, "kinds": set()})
                    fate["on"] = min(fate["on"], shift(day, 2), *(close for close in reviews if close >= day))
                    fate["kinds"].add(kind)
            before += units[company] * price[company]
            fate = leaving.get(company, {})
            for row in market.rows["public_prices", company] if "public" in fate else ():
                fate["public"] = row["close"] if row["day"] == day else fate["public"]
            price[company] = fate.get("public") or market.consolidated[day, company]
            worthless = fate.get("on") == day and fate["kinds"].intersection(WRITE_OFFS)
            after += 0 if worthless else units[company] * price[company]
        level = level * after / before if units else level
        for company in [company for company, fate in leaving.items() if fate["on"] == day]:
            del units[company], leaving[company]
        members[day] = set(units)
        if data_date := reviews.get(day):
            if day > inception:
                values = {
                    company: units[company] * price[company]
                    for company in units
                    if company in leaving
                    or (
                        market.reported(company, window(data_date, months=12), NOISE)
                        and not market.excluded(company, index_id, data_date, day)
                    )
                }
            else:
                chosen = _unicorn_choice(
                    market, index_id, data_date, day, members.get(data_date, ()), leaving, seats
                )
                values = dict.fromkeys(chosen, 1)
            price = {c: price[c] if c in units else market.consolidated[day, c] for c in values}
            units = {company: value / price[company] for company, value in values.items()}
            weights |= {(shift(day, 1), c): value / sum(values.values()) for c, value in values.items()}
            level = 1000 if level is None and units else level
        if level is not None:
            levels[day] = level
    return levels, weights


def _venture_choice(market, data_date, close, seats):
    month, eligible = [day for day in window(data_date, months=2) if day.month == data_date.month], []
    for company in market.companies:
        if (
            not market.exited(company, data_date)
            and all(any(market.reports.get((d, company, p), (0, 0))[1] for d in month) for p in PROVIDERS)
            and market.market_cap[data_date, company] > 5e8
            and market.total(company, window(data_date, months=12), "ask_count") >= 4
            and market.total(company, window(data_date, months=12), "bid_count") >= 1
            and market.total(company, window(data_date, months=24), "trade_count") >= 1
            and not market.excluded(company, "venture_20", data_date, close)
        ):
            eligible.append((-market.market_cap[data_date, company], company))
    return [
        company
        for _, company in sorted(eligible)[:seats]
        if not any(day > data_date for day in market.action_days(company, (*EXITS, "spin_off"), close))
    ]


def _cash_index(market, choices):
    units, price, cash, levels, weights = {}, {}, 1000.0, {}, {}
    for day in market.days:
        for company in list(units):
            for action in market.actions(company, day):
                kind, adjusted = action["action"], market.adjust(price[company], action)
                if kind in EXITS:
                    fresh = market.reported(company, [shift(day, -back) for back in range(6)], PROVIDERS)
                    deal = action["price"] if kind == "ipo" or not fresh else None
                    cash += (
                        units.pop(company)
                        * (kind not in WRITE_OFFS)
                        * (deal or market.evaluated[day, company])
                    )
                    break
                if kind == "split":
                    units[company] *= action["ratio"]
                else:
                    cash += units[company] * (
                        action["amount"] if kind == "dividend" else price[company] - adjusted
                    )
                price[company] = adjusted
        level = cash + sum(held * market.evaluated[day, company] for company, held in units.items())
        if day in choices:
            units = {
                company: level / len(choices[day]) / market.evaluated[day, company]
                for company in choices[day]
            }
            cash = 0.0 if units else level
            weights |= {(shift(day, 1), company): 1 / len(units) for company in units}
        price = {company: market.evaluated[day, company] for company in units}
        if levels or units:
            levels[day] = level
    return levels, weights


def indexes(market, seats):
    """Every built-in private-company index, by id."""
    choices = {
        day: _venture_choice(market, shift(day.replace(day=1), -1), day, seats)
        for day in market.days
        if day.month % 3 == 2 and shift(day, 1).month != day.month
    }
    found = {
        "unicorn_20": unicorn(market, "unicorn_20", seats),
        "unicorn_20_vintage_2025": unicorn(market, "unicorn_20_vintage_2025", seats, frozen=True),
        "venture_20": _cash_index(market, choices),
    }
    for close, chosen in choices.items():
        if shift(close, 1) >= date(2025, 3, 1):
            found[f"venture_20_vintage_{shift(close, 1):%Y_%m}"] = _cash_index(market, {close: chosen})
    return found
