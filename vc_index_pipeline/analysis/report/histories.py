"""The data of the members' price charts. A member has one, however many indexes hold it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from vc_index_pipeline.analysis.report.packing import deflated, encode
from vc_index_pipeline.analysis.results import Company, Results
from vc_index_pipeline.warehouse import models

# Current members always have a chart. Past members have one, the latest leavers first, up to this size.
BUDGET_BYTES = 2_800_000
BATCH = 100

# The numbers of the series in the `chart_private_prices` model. The vendors follow.
_SERIES = ("consolidated", "error", "modelled", "modelled_error", "evaluated", "close")
_SOURCE_LETTERS = np.frombuffer(b"rck", np.uint8)  # reported, copied and carried, as in member-chart.js


def _two_digits(errors: np.ndarray) -> np.ndarray:
    """A band needs no more, and more would double the size of a chart."""
    unit = 10 ** (np.floor(np.log10(errors)) - 1)
    return np.round(errors / unit) * unit


def _actions(results: Results, ids: list[str], listed: bool) -> dict[str, list[tuple[date, str]]]:
    feed, key = ("listed_actions", "security_id") if listed else ("corporate_actions", "company_id")
    found = defaultdict(list)
    for row in results.records(
        f"""select {key} as id, session, feed.* exclude (date, {key}, source_file, source_row, superseded)
            from raw.{feed} as feed join calendar using (date)
            where not superseded and list_contains(?, {key}) and session <= ? order by all""",
        [ids, results.last_day],
    ):
        company_id, day, action = row.pop("id"), row.pop("session"), row.pop("action")
        terms = [f"{name} {value:,.12g}" for name, value in row.items() if value is not None]
        found[company_id].append((day, ", ".join([action, *terms]).replace("_", " ")))
    return found


def _history(
    results: Results, rows: dict[str, np.ndarray], held_to: date, actions: list[tuple[date, str]]
) -> str:
    """Packs one company's rows of a chart model.

    The chart ends with the last quote, action or day as a member: a price is carried for ever after an exit.
    """
    calendar, vendors, day, series = results.calendar, results.config.vendors, rows["day"], rows["series"]
    quoted = day[(series >= _SERIES.index("close")) & (rows["source"] == 0)]
    ends = [calendar.position(end) for end in (held_to, *(acted_on for acted_on, _ in actions))]
    first, last = int(day.min()), int(max(*ends, quoted.max(initial=0)))
    history: dict[str, Any] = {"first": str(calendar.sessions[first]), "days": last - first + 1}
    history |= {"vendors": [], "latest": {}}  # `latest` is each series' last day and figure, unrounded
    listed = results.settings.pricing.on(calendar.sessions[last]).listed
    for number in np.unique(series[day <= last]).tolist():
        of_index = (series == number) & (day <= last)
        at, prices = day[of_index] - first, np.full(last - first + 1, np.nan)
        prices[at] = rows["price"][of_index]
        if number < len(_SERIES):
            name = _SERIES[number]
            history[name] = encode(_two_digits(prices) if name.endswith("error") else prices)
            history["latest"][name] = int(at.max()), float(prices[at.max()])
        else:
            sources = np.where(np.arange(len(prices)) < at.min(), ord("-"), ord("k")).astype(np.uint8)
            sources[at] = _SOURCE_LETTERS[rows["source"][of_index]]
            name = vendors[number - len(_SERIES)]
            if name not in listed:
                sources[at.max() + 1 :] = ord("-")
            history["vendors"].append(
                {"name": name, "price": encode(prices), "source": sources.tobytes().decode()}
            )
    history["vendors"].sort(key=lambda vendor: vendor["name"])
    history["actions"] = [(str(acted_on), text) for acted_on, text in actions]
    return deflated(history)


def _batch(results: Results, held_to: dict[Company, date], listed: bool) -> Iterator[tuple[Company, str]]:
    companies = [company for company in held_to if company.listed == listed]
    if not companies:
        return
    ids, pricings = [company.id for company in companies], results.settings.pricing.versions
    rulebooks = [rules for i in results.indexes.values() if i.rules.enabled for rules in i.rules.versions]
    rows = models.query(
        results.db,
        "chart_listed_prices" if listed else "chart_private_prices",
        ids=ids,
        end_date=results.last_day,
        vendors=results.config.vendors,
        unfilled_vendors=[name for p in pricings for name in p.providers if name not in p.vendors],
        evaluated=any(rules.price == "evaluated" for rules in rulebooks),
    )
    columns, actions = (
        {str(name): values.to_numpy() for name, values in rows.items()},
        _actions(results, ids, listed),
    )
    for place, at in rows.groupby("company").indices.items():
        company, of_index = companies[place], {name: values[at] for name, values in columns.items()}
        yield company, _history(results, of_index, held_to[company], actions[company.id])


def ever_held(results: Results) -> dict[Company, date]:
    """Everyone who has been a member, and until when; the latest first."""
    held: dict[Company, date] = {}
    sql = "select index_id, company_id, max(date) as last from index_constituents group by all"
    for index_id, company_id, last in results.db.rows(f"{sql} order by last desc, company_id"):
        held.setdefault(results.company(company_id, results.indexes[index_id].listed), last)
    return held


def histories(results: Results, held: dict[Company, date], current: set[Company]) -> dict[Company, str]:
    """The packed chart of each `current` member, and of as many others in `held` as the budget allows."""
    order: Sequence[Company] = sorted(held, key=lambda company: company not in current)
    packed: dict[Company, str] = {}
    size = 0
    for start in range(0, len(order), BATCH):
        batch = {company: held[company] for company in order[start : start + BATCH]}
        found = dict([*_batch(results, batch, False), *_batch(results, batch, True)])
        for company in filter(found.__contains__, batch):
            size += len(found[company])
            if company not in current and size > BUDGET_BYTES:
                return packed
            packed[company] = found[company]
    return packed
