"""Says why an index has no levels, and what to add."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from vc_index_pipeline.feeds.checks.validation import vendors_in_feed
from vc_index_pipeline.feeds.reading_log import in_toml
from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

MOST_NAMED = 5


def some_of(names: list[str], most: int = MOST_NAMED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def skipped_lines(inputs: Inputs, published: Mapping[str, date | None], everything: bool) -> Iterator[str]:
    """Unless `everything` is asked for, a built-in index that the user has never dealt with is not named."""
    config = inputs.config
    mentioned = {*published, *config.settings.indexes, *(config.rulebooks.keys() - config.built_in)}
    for rules in config.rulebooks.values():
        mentioned.update(rules.underlyings, (version.benchmark or "" for version in rules.versions))
    by_reason: dict[str, list[str]] = {}
    in_error = {index_id for index_id, _ in inputs.errors}  # These are named with their errors.
    for index_id, reason in inputs.skipped.items():
        if index_id not in in_error and (everything or index_id in mentioned):
            stopped = f" Its published levels stop at {day}." if (day := published.get(index_id)) else ""
            by_reason.setdefault(f"{reason}.{stopped}", []).append(index_id)
    for reason, names in by_reason.items():
        yield f"Skipped {', '.join(names)}: {reason}"


def what_to_add(inputs: Inputs) -> str:
    """For a project in which no index can be calculated: the settings for the simplest one."""
    lines, vendors = ["[indexes.everything]"], sorted(vendors_in_feed(inputs.db))
    if vendors and not {*vendors} & {*inputs.config.settings.pricing.vendors}:
        lines += ["[pricing]", f"vendors = {in_toml(vendors)}"]
    elif not vendors and "listed_prices" in inputs.priced_through:
        lines += ['price = "listed"']
    elif not vendors:
        lines = [
            "[indexes.mine]",
            f"underlying = {in_toml(inputs.db.value('select min(benchmark_id) from raw.benchmarks'))}",
        ]
    return (
        f"No index yet. For one of all that has a price, add to vc_index.toml, each on its own line: "
        f"{' '.join(f'`{line}`' for line in lines)}. --skipped says what the built-in ones need."
    )


def _unreviewed(inputs: Inputs, rules: Rulebook, through: date) -> str:
    """Why an index has no row in `selections`, on the days up to `through`."""
    if rules.market is DERIVED:
        return f"{' and '.join(rules.underlyings)} must have levels first, from its base_date on."
    if rules.selection.basket:
        return (
            f"none of its baskets has traded by {through}. One trades at the close before its date, and that "
            "close must have prices and not be before base_date."
        )
    ahead = min(
        max(through, rules.base_date) + timedelta(days=400), inputs.calendar.sessions[-1] - timedelta(days=60)
    )
    found = reviews(rules, inputs.calendar, inputs.first_day, max(ahead, through))
    closed = [review for review in found if review.close <= through]
    coming = next((r for r in found if r.close > through and r.data_date >= inputs.first_day), None)
    remedy = f" Add prices up to {coming.close}, the next review's close, or earlier ones." if coming else ""
    if closed:
        cause = f"nothing had a price by its data date, {closed[-1].data_date}"
        return f"its review of {closed[-1].close} had no candidates: {cause}.{remedy}"
    return f"no review has closed by {through}.{remedy}"


def why_no_levels(inputs: Inputs, index_ids: list[str], through: date) -> Iterator[str]:
    """One line for each reason, with the indexes that it holds for."""
    removed: dict[str, list[tuple[date, str, int, str, str]]] = {}
    for index_id, *rule in models.rows(inputs.db, "check_empty_reviews")[1]:
        removed.setdefault(index_id, []).append(tuple(rule))
    by_reason: dict[str, list[str]] = {}
    for index_id in index_ids:
        if screens := removed.get(index_id):
            counts = (
                f"{rule} removed {count:,} ({example}: {reason})"
                for _, rule, count, example, reason in screens
            )
            total = sum(screen[2] for screen in screens)
            reason = f"its review of {screens[0][0]} selected none of {total:,}: {'; '.join(counts)}."
        else:
            reason = _unreviewed(inputs, inputs.indexes[index_id], through)
        by_reason.setdefault(reason, []).append(index_id)
    for reason, names in list(by_reason.items())[: 2 * MOST_NAMED]:
        yield f"No levels yet for {some_of(names)}: {reason}"
    if rest := [name for names in list(by_reason.values())[2 * MOST_NAMED :] for name in names]:
        yield f"No levels yet for {some_of(rest)}. `vc-index explain` says why a company is left out."
