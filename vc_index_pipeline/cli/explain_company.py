"""A company's or a listed security's explanation, as text."""

from collections.abc import Iterator
from datetime import date

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.cli.answers import number
from vc_index_pipeline.cli.explain_fund_marks import show_fund_marks
from vc_index_pipeline.cli.explain_rules import show_changes, show_rulebook
from vc_index_pipeline.cli.printing import show, show_table
from vc_index_pipeline.methodology.reviews.screens.screen import usd

SHOWN_EVENTS = 6
SHOWN_ACTIONS = 15
PLACE = ("date", "file", "row")
PRICED_AT = {"public_close": " (its exchange close)", "ipo_price": " (its IPO price)"}


def _place(row: Record) -> str:
    return f"{row['file']}, row {row['row']}" if row["file"] else "a row that is no longer in the feed"


def _plain(value: object) -> str:
    return "-" if value is None else f"{value:,.15g}" if isinstance(value, float) else str(value)


def _terms(row: Record) -> str:
    skipped = (*PLACE, "action", "in_force")
    return ", ".join(f"{k} {_plain(v)}" for k, v in row.items() if v is not None and k not in skipped)


def _adjusted(row: Record) -> str:
    actions = [f"the {action['action']} of {action['date']}" for action in row["adjusted_for"]]
    return f"adjusted for {' and '.join(actions)}" if actions else ""


def _carried(days: int) -> str:
    return f"carried {days} day{'s' * (days > 1)}"


def _quotes(quotes: list[Record]) -> Iterator[tuple[str, ...]]:
    for quote in quotes:
        source = _carried(quote["age_days"]) if quote["age_days"] else quote["source"]
        lines = [
            f"{origin['vendor']} {origin['price']:,.10g} on {origin['date']}: {_place(origin)}"
            + (f" (set by override: {origin['override']})" if origin["override"] else "")
            for origin in quote["origins"]
        ]
        if any(origin["vendor"] != quote["vendor"] for origin in quote["origins"]):
            since = f"has not reported since {quote['last_reported']}"
            lines.append(
                f"a copy, as {quote['vendor']} {since if quote['last_reported'] else 'never reported'}"
            )
        first, *rest = [*filter(None, [*lines, _adjusted(quote)])] or [""]
        yield quote["vendor"], number(quote["price"]), source, first
        yield from (("", "", "", line) for line in rest)


def _consolidated(found: Record) -> None:
    price, error, prior = found["price"], found["standard_error"], found["prior"]
    show(f"\nConsolidated price: {price:,.4f}, with a standard error of {error:,.4f} ({error / price:.2%})")
    show_table(_quotes(found["quotes"]), right=(1,))
    show("\n  The filter takes the mean of these log prices, weighted by their gains:")
    rows = [("", "price", "variance", "gain", "")]
    if prior:
        how = ", ".join(filter(None, [f"yesterday's {prior['previous_price']:,.4f}", _adjusted(prior)]))
        how += f"; its variance grew by {found['process_variance']:.3g} ({found['process_variance_source']})"
        rows.append(
            ("prior", number(prior["price"]), f"{prior['variance']:.6f}", f"{prior['weight']:.4f}", how)
        )
    else:
        rows.append(("prior", "-", "-", "0.0000", "none on the first day"))
    rows += [
        (
            q["vendor"],
            number(q["price"]),
            f"{q['variance']:.6f}",
            f"{q['gain']:.4f}",
            f"variance {q['variance_source']}",
        )
        for q in found["quotes"]
    ]
    rows.append(("result", number(price), f"{found['log_variance']:.6f}", "1.0000", ""))
    show_table(rows, right=(1, 2, 3))


def _modelled(found: Record) -> None:
    price, error, days = found["price"], found["standard_error"], found["age_days"]
    show(f"\nModelled price: {price:,.4f}, with a standard error of {error:,.4f} ({error / price:.2%})")
    if move := found["move"]:
        previous = ", ".join(filter(None, [f"yesterday's {move['previous_price']:,.4f}", _adjusted(move)]))
        rows = [
            ("its own reports", move["reports"], ""),
            (
                "its peers",
                move["peers"],
                f"the market {move['market']:+z.2%}, its sector {move['sector']:+z.2%}",
            ),
            ("the day's move", move["total"], f"in logs, from {previous}"),
        ]
        show_table(((label, f"{part:+z.2%}", note) for label, part, note in rows), right=(1,))
    if days:
        since = f"{found['peers_since_report']:+z.2%}"
        show(f"  Peers have moved it by {since} in the {days} day{'s' * (days > 1)} since its last report:")
    show_table((o["vendor"], f"{o['price']:,.10g}", o["date"], _place(o)) for o in found["origins"])


def _liquidity(found: Record) -> None:
    months = found["window_months"]
    if found["score"] is None:
        show(f"\nLiquidity score: none, as it had no trade, order, bid or ask in {months} months")
        return
    show(
        f"\nLiquidity score: {found['score']:.4f}, from daily means over {months} months, against "
        f"{found['active_companies']:,} active companies (z is clipped at {found['z_limit']:g})"
    )
    rows = [("factor", "value", "mean", "std dev", "z", "F(z)", "weight", "part")]
    for f in found["factors"]:
        form = ",.0f" if f["factor"].endswith("volume") else ".3f"
        levels = (number(f[name], form) for name in ("value", "mean", "standard_deviation"))
        parts = (number(f[name]) for name in ("multiplier", "weight", "part"))
        rows.append((f["factor"], *levels, number(f["z"], "+.3f"), *parts))  # type: ignore[arg-type]
    show_table(rows, right=range(1, 8))


def _private(found: Record) -> None:
    if exited := found["exit"]:
        show(f"It has exited: {exited['action']} on {exited['date']}.")
    if (described := found["description"]) and described["date"]:
        show(f"Described so from {described['date']}: {_place(described)}")
    pricing = found["pricing"]
    show(f"Vendors that day: {', '.join(pricing['vendors'])}. Providers: {', '.join(pricing['providers'])}.")
    show_changes(pricing["changes"])
    if found["consolidated"]:
        _consolidated(found["consolidated"])
    else:
        show("\nConsolidated price: none, as none of its vendors had reported by then")
    if evaluated := found["evaluated"]:
        cap = f"; market cap {usd(evaluated['market_cap'])}" if evaluated["market_cap"] else ""
        how = "the mean of the providers' latest" if evaluated["quotes"] else "kept from the former providers"
        show(f"\nEvaluated price: {evaluated['price']:,.4f}, {how}{cap}")
        show_table(_quotes(evaluated["quotes"]), right=(1,))
    if found["modelled"]:
        _modelled(found["modelled"])
    if close := found["public_close"]:
        show(f"\nLatest exchange close: {close['close']:,.4f} on {close['date']}: {_place(close)}")
    if found["unused_quotes"]:
        show("\nQuotes that were not used")
        show_table((q["vendor"], f"{q['price']:,.10g}", q["why"], _place(q)) for q in found["unused_quotes"])
    if found["liquidity"]:
        _liquidity(found["liquidity"])
    if latest := found["funding_round"]:
        show(f"\nLatest post-money: {usd(latest['post_money'])} on {latest['date']}: {_place(latest)}")


def _listed_price(found: Record) -> None:
    close, rate, currency, days = found["close"], found["fx_rate"], found["currency"], found["age_days"]
    show(
        f"\nPrice: {found['price']:,.4f} USD"
        if found["price"]
        else "\nPrice: none in USD, for want of a recent rate"
    )
    rows = [("close", f"{close['close']:,.10g} {currency}", close["date"], _place(close))]
    if days:
        adjusted = ", and adjusted for actions since" * (found["local_price"] != close["close"])
        rows.append(("today", f"{found['local_price']:,.10g} {currency}", "", f"{_carried(days)}{adjusted}"))
    if rate:
        rows.append(
            ("rate", f"{rate['usd_rate']:.10g} USD for 1 {rate['currency']}", rate["date"], _place(rate))
        )
    show_table(rows)


def _listed(found: Record) -> None:
    if found["listed_price"]:
        _listed_price(found["listed_price"])
    else:
        show("\nPrice: none, as it had no close by then")
    if reference := found["reference"]:
        show(f"\nReference data of {reference['date']}: {_place(reference)}")
        show_table(
            (name, _plain(value))
            for name, value in reference.items()
            if name not in PLACE and value is not None
        )


def _review(review: Record, title: str) -> None:
    verdict = f"selected at {review['weight']:.2%}" if review["selected"] else "not selected"
    fixed_early = review["selected"] and (review["fixing_date"] or date.max) < review["review_close"]
    if abs(review["weight"] - review["base_weight"]) > 1e-9:
        verdict += (
            f" ({review['base_weight']:.2%} before limits{' and the drift since fixing' * fixed_early})"
        )
    day = review["membership_date"] or review["data_date"]
    show(f"  {title} effective {review['effective_date']}, on data of {day}: {verdict}")
    show(
        f"  Why: {review['reason']}. Of {review['candidates']:,} candidates, {review['members']:,} got seats."
    )
    if review["keep_within"]:
        show(f"  Members ranked {review['keep_within']} or better kept their seats before anyone joined.")
    if row := review["basket"] and review["basket"]["row"]:
        stated = "".join(
            f"{name} {_plain(row[name])}, " for name in ("weight", "units") if row[name] is not None
        )
        show(f"  Its row in the basket: {stated}{row['place']}")
    if fixed_early:
        show(f"  Units were fixed at the closes of {review['fixing_date']}, before the review close.")
    show_table(
        (
            "  pass" if rule["passed"] else "  FAIL",
            rule["label"],
            f"{rule['value']:12}  needs {rule['threshold']}",
        )
        for rule in review["rules"] or ()
    )
    for limit in review["limits"]:
        side = "at most" if limit["side"] == "max" else "at least"
        show(
            f"    The index was at its {limit['rule']} limit: {limit['subject']} {side} {limit['bound']:.2%}"
        )


def _seat(seat: Record, alone: bool) -> None:
    """The rules of an index that is shown `alone` are given in full."""
    holding, review = seat["holding"], seat["review"]
    status = "no level that day" if seat["member"] is None else "not a member"
    if holding:
        status = f"a member, {holding['weight']:.2%} of the index, at {holding['price']:,.4f}"
        status += PRICED_AT.get(holding["price_source"], "")
        if holding["leaves_on"]:
            status += f"; after its {holding['exit_action']}, it leaves by {holding['leaves_on']}"
    points = "" if seat["points"] is None else f"; {seat['points']:+z.4f} points that day"
    show(f"\n{seat['name']} ({seat['index_id']}): {status}{points}")
    if seat["back_tested"]:
        show("  That day is back-tested.")
    if seat["rulebook"] and not alone:
        show_changes(seat["rulebook"]["changes"])
    if seat["note"]:
        show(f"  {seat['note']}")
    for held in filter(None, (review, seat["membership_review"])):
        _review(held, "Review" if held is review else "Membership was last reset by the review")
    if review and review["rulebook"] and seat["rulebook"]:  # On its close, a review has tomorrow's rules.
        show_changes(review["rulebook"]["changes"][len(seat["rulebook"]["changes"]) :])
    if coming := seat["pro_forma"]:
        weight = f" at {coming['weight']:.2%}" if coming["selected"] else ""
        show(f"  Pro forma for {coming['effective_date']}: {coming['change']}{weight} ({coming['reason']})")
    events = [event for event in seat["events"] if event["event"] != "dividend"]  # those are under Actions
    show_table((e["date"], e["event"], e["detail"]) for e in events[-SHOWN_EVENTS:])
    if seat["rulebook"] and alone:
        show_rulebook(seat["rulebook"])


def _seats(seats: list[Record]) -> None:
    vintages = [seat for seat in seats if seat["review"] and seat["review"]["rules"] is None]
    for seat in seats:
        if seat not in vintages:
            _seat(seat, alone=len(seats) == 1)
    if not seats:
        show("\nNo index had had a review by then.")
    if vintages:
        show("\nVintages (--index ID gives the rules of one's launch)")
    rows = []
    for seat in vintages:
        left = [f"left on {e['date']}: {e['detail']}" for e in seat["events"] if e["event"] == "left"]
        weight = f"{seat['holding']['weight']:.2%}" if seat["member"] else "out"
        rows.append(
            (seat["index_id"], weight, left[-1] if left else f"at launch: {seat['review']['reason']}")
        )
    show_table(rows, right=(1,))


def show_company(found: Record) -> None:
    about = ", ".join(filter(None, (found["company_id"], found["sector"], found["country"])))
    show(f"{found['name']} ({about}) on {found['date']}")
    (_listed if found["kind"] == "security" else _private)(found)
    if "fund_marks" in found:
        show_fund_marks(found["fund_marks"])
    if found["alerts"]:
        show("\nPrice alerts")
        show_table(alert.values() for alert in found["alerts"])
    _seats(found["indexes"])
    actions = found["actions"]
    more = f", the last {SHOWN_ACTIONS} of {len(actions)}" * (len(actions) > SHOWN_ACTIONS)
    show(f"\nActions{more if actions else ': none'}")
    show_table((a["date"], a["action"], _terms(a), _place(a)) for a in actions[-SHOWN_ACTIONS:])
    show(f"\nOverrides{'' if found['overrides'] else ': none'}")
    show_table(
        (o["date"], o["action"], "in force" if o["in_force"] else "ended", _terms(o), _place(o))
        for o in found["overrides"]
    )
