"""A small simulated market that is all edge cases: weekend rows, gaps, and actions crowded round reviews."""

import math
import random
from datetime import date, timedelta

import pandas as pd

FIRST, LAST = date(2024, 10, 1), date(2026, 7, 10)
VENDORS = ("caplight", "zanbato", "pm_insights")
EXITS = ("ipo", "acquisition", "merger", "reverse_merger", "buyout", "bankruptcy", "out_of_business")
SEATS = 5
SETTINGS = f"""
[pricing]
process_variance = 0.0004
observation_variance = {{ caplight = 0.0009, zanbato = 0.0025 }}
[indexes.unicorn_20]
selection.count = {SEATS}
[indexes.venture_20]
selection.count = {SEATS}
"""
COLUMNS = {
    "vendor_prices": "date company_id vendor price market_cap",
    "market_activity": "date company_id trade_volume order_volume bid_count ask_count trade_count "
    "forward_trade_count contributors",
    "funding_rounds": "date company_id post_money",
    "corporate_actions": "date company_id action price amount deal_amount ratio lockup_days",
    "public_prices": "date company_id close",
    "overrides": "date company_id action vendor index_id price until reason",
}
DAYS = [FIRST + timedelta(days=n) for n in range((LAST - FIRST).days + 1)]
# Month ends, and the third Fridays of the quarters' last months.
REVIEW_DAYS = [
    day
    for day in DAYS[40:-10]
    if (day + timedelta(days=1)).day == 1
    or (day.month % 3 == 0 and day.weekday() == 4 and 15 <= day.day <= 21)
]


def _day(rng):
    if rng.random() < 0.7:
        return rng.choice(REVIEW_DAYS) + timedelta(days=rng.randint(-4, 3))
    return rng.choice(DAYS[20:-10])


def _actions(rng):
    actions, day = {}, _day(rng)
    for _ in range(rng.randint(0, 7)):
        day = day + timedelta(days=rng.randint(0, 1)) if rng.random() < 0.4 else _day(rng)
        kind = rng.choice(["split", "dividend", "special_dividend", "spin_off"])
        terms = {"amount": rng.choice([0.5, 2.0, 7.0, 500.0])}
        if kind == "split":
            terms = {"ratio": rng.choice([0.5, 2.0, 3.0])}
        elif kind != "dividend" and rng.random() < 0.4:
            terms = {"deal_amount": rng.choice([2e8, 9e8, 1e12])}
        actions[day, kind] = terms
    for kind in ("registration_filed", "registration_withdrawn"):
        if rng.random() < 0.25:
            actions[_day(rng), kind] = {}
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        day = day + timedelta(days=rng.choice([0, 1, 2, 30])) if rng.random() < 0.5 else _day(rng)
        kind = "ipo" if rng.random() < 0.4 else rng.choice(EXITS)
        lockup = rng.choice([None, 0, 30, max((_day(rng) - day).days, 1)]) if kind == "ipo" else None
        actions[day, kind] = {"price": rng.choice([None, 35.0, 80.0]), "lockup_days": lockup}
    return {key: terms for key, terms in actions.items() if key[0] <= LAST}


def _company(rng, add):
    first = FIRST if rng.random() < 0.7 else _day(rng)
    silent_from = _day(rng) if rng.random() < 0.15 else date.max
    actions, shares, price = _actions(rng), rng.uniform(5e6, 9e7), rng.uniform(30, 90)
    rounds = {day: rng.choice([9e8, 1e9, 3e9, 3e9, 8e9]) for day in (first, _day(rng), _day(rng))}
    for (day, kind), terms in actions.items():
        add("corporate_actions", day, action=kind, **terms)
        if kind in EXITS and rng.random() < 0.3:
            rounds[min(day + timedelta(days=rng.choice([0, 1, 5, 40])), LAST)] = 9e9
    for day, post_money in rounds.items():
        add("funding_rounds", day, post_money=post_money)
    listed = min((day for day, kind in actions if kind == "ipo"), default=date.max)
    listed = listed if listed == date.max else listed + timedelta(days=rng.choice([0, 1, 6, 999]))
    liquidity, forward_only = rng.choice([0.01, 0.1, 0.3, 0.6]), rng.random() < 0.1
    quoting = dict.fromkeys(VENDORS, True)
    for day in DAYS:
        ratio = actions.get((day, "split"), {}).get("ratio", 1)
        price, shares = price * math.exp(rng.gauss(0, 0.015)) / ratio, shares * ratio
        if day >= listed and rng.random() < (0.8 if day.weekday() < 5 else 0.05):
            add("public_prices", day, close=round(price * 1.2, 2))
        if day < first or (day.weekday() > 4 and rng.random() < 0.85):
            continue
        for vendor in VENDORS:
            quoting[vendor] ^= rng.random() < 0.08
            if quoting[vendor] and day < silent_from:
                quote = round(price * math.exp(rng.gauss(0, 0.03)), 4)
                cap = round(quote * shares) if rng.random() < 0.85 else None
                add("vendor_prices", day, vendor=vendor, price=quote, market_cap=cap)
        if rng.random() < liquidity:
            trades = 0 if forward_only else rng.randint(0, 2)
            counts = {name: rng.randint(0, 2) for name in ("bid_count", "ask_count", "forward_trade_count")}
            volumes = {"trade_volume": trades * rng.randint(1, 10**6), "order_volume": rng.randint(0, 10**7)}
            add(
                "market_activity",
                day,
                trade_count=trades,
                contributors=rng.randint(0, 5),
                **counts,
                **volumes,
            )
    for action in ("reject_price", "set_price", "exclude"):
        if rng.random() < 0.25:
            day = _day(rng)
            terms = {
                "reject_price": {"vendor": rng.choice([None, *VENDORS])},
                "set_price": {"vendor": rng.choice(VENDORS), "price": 55.0},
                "exclude": {"index_id": rng.choice([None, "venture_20", "unicorn_20_vintage_2025"])},
            }[action]
            until = rng.choice([None, day + timedelta(days=rng.randint(0, 45))])
            add("overrides", day, action=action, until=until, reason="simulated", **terms)


def random_market(seed, companies):
    """Each feed as a list of rows, in date order."""
    rng, feeds = random.Random(seed), {feed: [] for feed in COLUMNS}
    ids = [f"C{number:02d}" for number in range(companies)]
    for company in ids:

        def add(feed, day, company=company, **values):
            feeds[feed].append(
                dict.fromkeys(COLUMNS[feed].split()) | values | {"date": day, "company_id": company}
            )

        _company(rng, add)
    return {feed: sorted(rows, key=lambda row: row["date"]) for feed, rows in feeds.items()}


def write_market(folder, feeds, through=LAST, settings=SETTINGS):
    folder.settings(settings)
    ids = sorted({row["company_id"] for row in feeds["funding_rounds"]})
    folder.write("feeds/companies.csv", pd.DataFrame({"company_id": ids, "name": ids}))
    for feed, rows in feeds.items():
        kept = [row for row in rows if row["date"] <= through]
        folder.write(f"feeds/{feed}.csv", pd.DataFrame(kept, columns=COLUMNS[feed].split(), dtype=object))
    return folder
