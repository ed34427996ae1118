"""An index's explanation, as text."""

from collections.abc import Sequence
from math import floor

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.cli.explain_rules import show_rulebook
from vc_index_pipeline.cli.printing import show, show_table

SCALE = 10_000  # points are shown at four decimals
SHOWN_EVENTS = 60
HEADINGS = {"price": "price moves", "exit": "exits", "dividend": "dividends to cash"}


def apportion(parts: Sequence[float], total: int) -> list[int]:
    """Whole numbers next to `parts` that add up to `total`, by largest remainder. Zero stays zero."""
    whole = [floor(part) for part in parts]
    order = sorted((at for at, part in enumerate(parts) if part), key=lambda at: whole[at] - parts[at])
    spare = total - sum(whole)
    for at in order[:spare] if spare >= 0 else order[spare:]:
        whole[at] += 1 if spare > 0 else -1
    return whole


def _points(scaled: int) -> str:
    return f"{scaled / SCALE:+,.4f}" if scaled else "0"


def _percent(value: float | None, form: str = "+z.2%") -> str:
    return "" if value is None else format(value, form)


def _contributions(found: Record) -> None:
    start, end, members = found["start"], found["end"], found["members"]
    causes = [c for c in found["by_cause"] if c == "price" or any(m["by_cause"].get(c) for m in members)]
    opening, closing = round(start["level"] * SCALE), round(end["level"] * SCALE)
    cells = apportion([m["by_cause"].get(c, 0) * SCALE for m in members for c in causes], closing - opening)
    shown_causes = range(len(causes) if len(causes) > 1 else 0)

    def row(labels: Sequence[str], parts: Sequence[int], share: float | None) -> list[str]:
        return [*labels, *(_points(parts[at]) for at in shown_causes), _points(sum(parts)), _percent(share)]

    def level(close: Record, scaled: int) -> list[str]:
        return [
            f"Level on {close['date']}",
            "",
            "",
            *("" for _ in shown_causes),
            f"{scaled / SCALE:,.4f}",
            "",
        ]

    headings = [HEADINGS.get(causes[at], causes[at]) for at in shown_causes]
    rows = [["", "weight from", "to", *headings, "points", "of level"], level(start, opening)]
    for at, member in enumerate(members):
        label = "  ".join(dict.fromkeys([member["company_id"], member["name"]]))
        weights = [f"{member[side]:.2%}" if member[side] else "-" for side in ("start_weight", "end_weight")]
        rows.append(
            row([label, *weights], cells[at * len(causes) : (at + 1) * len(causes)], member["contribution"])
        )
    cash = [f"{close['cash_weight']:.2%}" for close in (start, end)]
    rows.append(row(["Cash, which earns nothing", *cash], [0] * len(causes), None))
    totals = [sum(cells[at :: len(causes)]) for at in range(len(causes))]
    rows += [row(["Change", "", ""], totals, found["returns"]["level"]), level(end, closing)]
    show_table(rows, right=range(1, len(rows[0])))


def _origin(row: Record | None, figure: str) -> str:
    if row is None:
        return "none"
    return f"{row[figure]:,.10g}" + (
        f" ({row['date']}: {row['file']}, row {row['row']})" if "file" in row else ""
    )


def _derivation(found: Record) -> None:
    start, end, underlyings, fee = found["start"], found["end"], found["underlyings"], found["decrement"]
    opening, closing = round(start["level"] * SCALE), round(end["level"] * SCALE)
    parts = [
        ([part["id"], f"{part['start_weight']:.2%}", f"{part['end_weight']:.2%}"], part["points"])
        for part in underlyings
    ]
    for cause, label in (("currency", "Exchange rates"), ("decrement", "Decrement")):
        parts += [([label, "", ""], points) for points in [found["by_cause"][cause]] if points]
    shown = apportion([points * SCALE for _, points in parts], closing - opening)
    rows = [
        ["", "weight from", "to", "points"],
        [f"Level on {start['date']}", "", "", f"{opening / SCALE:,.4f}"],
        *([*labels, _points(points)] for (labels, _), points in zip(parts, shown, strict=True)),
        [f"Level on {end['date']}", "", "", f"{closing / SCALE:,.4f}"],
    ]
    show_table(rows, right=(1, 2, 3))
    show("\nWhat it follows")
    followed = [(part["id"], part, "level") for part in underlyings]
    followed += [(f"USD for 1 {rate['currency']}", rate, "usd_rate") for rate in found["rates"]]
    for label, part, figure in followed:
        show(f"  {label}: from {_origin(part['start'], figure)} to {_origin(part['end'], figure)}")
    if len(underlyings) > 1:
        show(
            f"  The stated weights last held at the close of {found['weights_set_on']}, and drift from there."
        )
    if fee:
        size = f"{fee['points']:g} points" if fee["rate"] is None else f"{fee['rate'] * 100:g}%"
        days = f"{fee['calendar_days']:,} calendar day{'s' * (fee['calendar_days'] != 1)}"
        show(f"  The decrement is {size} a year of {fee['day_count']} days. This period has {days}.")


def _members(found: Record) -> None:
    _contributions(found)
    if events := found["events"]:
        show("\nActions, joiners and leavers")
        show_table((e["date"], e["company_id"], e["event"], e["detail"]) for e in events[-SHOWN_EVENTS:])
        if len(events) > SHOWN_EVENTS:
            show(f"  These are the last {SHOWN_EVENTS} of {len(events):,}. --json gives them all.")
    basis = found["price_basis"]
    shares = ", ".join(f"{basis[part]:.1%} {part}" for part in ("reported", "copied", "carried", "cash"))
    show(f"\nWeight by price on {found['date']}: {shares}")
    if basis["oldest_age_days"]:
        mean, oldest = basis["mean_age_days"], basis["oldest_age_days"]
        show(f"Age of the quotes, in business days: {mean:.1f} on average, {oldest:g} at most")
    if found["vendors"]:
        show(f"Vendors that day: {', '.join(found['vendors'])}")


def _life(found: Record) -> None:
    if found["start"]["back_tested"]:
        which = "These levels are" if found["end"]["back_tested"] else "The first level is"
        launch = (
            f"its launch date is {found['launch_date']}" if found["launch_date"] else "it is not launched"
        )
        show(f"{which} back-tested: {launch}.")
    if found["end_date"]:
        show(f"Its last close is {found['end_date']}, when it is retired.")


def show_index(found: Record) -> None:
    start, end, returns = found["start"], found["end"], found["returns"]
    show(f"{found['name']} ({found['index_id']}), from the close of {start['date']} to that of {end['date']}")
    show(
        f"Level {start['level']:,.2f} to {end['level']:,.2f}: {found['change']:+z,.2f} points, "
        f"{_percent(returns['level']) or 'and no return from a level of zero'}"
    )
    if returns["total_return"] != returns["level"]:
        total, net = _percent(returns["total_return"]), _percent(returns["net_return"])
        show(f"With dividends reinvested: total return {total}, net of withholding {net}")
    if published := found["published"]:
        level = "withdrawn" if published["level"] is None else f"{published['level']:,.2f}"
        show(f"Published: {level}, version {published['version']}, {published['published_at']:%F %R} UTC")
    else:
        show("Not published.")
    _life(found)
    show()
    (_derivation if "underlyings" in found else _members)(found)
    show_rulebook(found["rulebook"])
