"""Finds the mistakes in baskets and in derived indexes. Each stops its own index, and no other."""

from collections.abc import Iterator, Mapping, Set
from datetime import date
from graphlib import CycleError
from math import isclose

from vc_index_pipeline.errors import Problem, did_you_mean
from vc_index_pipeline.feeds.reading_log import MOST_SHOWN
from vc_index_pipeline.methodology.reviews.schedule import reviews, vintage_launches
from vc_index_pipeline.methodology.rules.families import end_of, in_order
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages.derived import MAX_AGE_DAYS, stale
from vc_index_pipeline.stages.index_list import vintage_id
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

Mistake = tuple[str, str]  # an index, and what is wrong


def _of_rules(
    rulebook: Rulebook, config: Config, series: Set[str], skipped: Mapping[str, str]
) -> Iterator[str]:
    for rules in rulebook.versions:
        weights = rules.blend.values()
        if not isclose(sum(weights), 1, abs_tol=1e-9) or min(weights) < 0:
            yield f"its underlyings' weights sum to {sum(weights):.10g}. They must be positive, and sum to 1."
    for name in rulebook.underlyings:
        if (index_id := config.launcher_of(name) or name) in skipped:
            yield f"its underlying {name} is not calculated: {skipped[index_id].rstrip('.')}."
        elif index_id not in config.rulebooks and name not in series:
            hint = did_you_mean(name, [*config.rulebooks, *series]) or " Correct it, or add the series."
            yield f"its underlying {name!r} is no index, and is not in the feed benchmarks.{hint}"


def unusable_derived(config: Config, series: Set[str], skipped: Mapping[str, str]) -> dict[str, str]:
    """The derived indexes that cannot be calculated at all. `series` are the ids of the feed `benchmarks`."""
    left = {
        name: rules
        for name, rules in config.rulebooks.items()
        if rules.underlying is not None and rules.enabled
    }
    found: dict[str, str] = {}
    while True:
        try:
            order = in_order({name: rules for name, rules in left.items() if name not in found})
            break
        except CycleError as error:
            cycle = error.args[1]
            found |= dict.fromkeys(
                cycle, f"it follows itself, in a cycle: {' <- '.join(cycle)}. Change one underlying."
            )
    for name in order:
        if mistake := next(_of_rules(left[name], config, series, {**skipped, **found}), None):
            found[name] = mistake
    return found


def _in_baskets(inputs: Inputs) -> Iterator[Mistake]:
    users = {
        i: rules for i, rules in inputs.indexes.items() if any(r.selection.basket for r in rules.versions)
    }
    known = (
        {(feed, member): day for feed, member, day in models.rows(inputs.db, "int_basket_members")[1]}
        if users
        else {}
    )
    for index_id, rulebook in users.items():
        feed, baskets = rulebook.market.price_feed, inputs.baskets.get(index_id, [])
        if not baskets:
            yield (
                index_id,
                f"the feed baskets has no rows with the index_id {index_id!r}. Add its members.",
            )
            continue
        checked = set()
        for review in reviews(
            rulebook,
            inputs.calendar,
            baskets[0].close,
            max(baskets[-1].effective_date, inputs.last_day),
            baskets,
        ):
            if not (basket := review.basket) or basket.effective_date in checked:
                continue
            checked.add(basket.effective_date)
            if mistake := basket.mistake(review.rules.weighting.by == "basket"):
                yield index_id, mistake
            is_due = review.close <= inputs.priced_through.get(feed, date.min)
            for member, row in basket.rows.items():
                if (feed, member) not in known:
                    yield index_id, f"{row.place}: unknown id {member!r}. Correct it, or add it to {feed}."
                elif is_due and (known[feed, member] or date.max) > review.fixing_date:
                    yield index_id, basket.no_price(member, review.fixing_date)


def _stale_series(inputs: Inputs) -> Iterator[Mistake]:
    """Rates and outside series that end too soon. A gap within one shows when the index is calculated."""
    following = {name: rules for name, rules in inputs.indexes.items() if rules.underlying is not None}
    sql = """select 'fx_rates', currency, max(date) from raw.fx_rates group by all
             union all select 'benchmarks', benchmark_id, max(date) from raw.benchmarks group by all"""
    ends = {(feed, name): day for feed, name, day in inputs.db.rows(sql)} if following else {}
    for index_id, rulebook in following.items():
        last = min(inputs.last_day, end_of(rulebook, inputs.indexes) or date.max)
        for name in inputs.indexes.keys() & rulebook.on(last).blend.keys():
            last = min(last, inputs.priced_through.get(inputs.indexes[name].market.price_feed, last))
        rules = rulebook.on(last)
        used = [
            ("benchmarks", name)
            for name in rules.blend
            if name not in inputs.config.rulebooks and ("benchmarks", name) in ends
        ]
        for feed, name in used + [("fx_rates", rules.currency or "")] * (rules.currency not in (None, "USD")):
            if (feed, name) not in ends:
                yield index_id, f"fx_rates has no rate for {name}. Add its rates, or correct the currency."
            elif (
                day := inputs.calendar.shift(inputs.calendar.on_or_before(ends[feed, name]), MAX_AGE_DAYS + 1)
            ) <= last:
                yield index_id, stale(feed, name, day)


def _unlaunched_vintages(inputs: Inputs) -> Iterator[Mistake]:
    """An underlying that is named like a vintage of a past month, in which no review launched one."""
    for index_id, rulebook in inputs.indexes.items():
        for name in rulebook.underlyings:
            if (
                parent := inputs.config.launcher_of(name)
            ) and name < f"{parent}_vintage_{inputs.last_day:%Y_%m}":
                baskets = inputs.baskets.get(parent, ())
                launches = vintage_launches(inputs.indexes[parent], inputs.calendar, inputs.last_day, baskets)
                if name not in (names := [vintage_id(parent, review) for review in launches]):
                    yield index_id, f"no review launched its underlying {name}.{did_you_mean(name, names)}"


def exited_members(inputs: Inputs) -> Iterator[Problem]:
    """Warns of a basket that names a company which nobody can buy any more."""
    rows = models.rows(inputs.db, "check_exited_members")[1] if inputs.baskets else []
    for file, row, member, exit_ in rows[:MOST_SHOWN]:
        cause = (
            f"{member!r} has had its {exit_}, so the index leaves it out, unless it holds it in a lock-up."
        )
        yield Problem(file, f"{cause} Remove the row, or correct the action.", row)


def in_feeds(inputs: Inputs) -> list[Mistake]:
    """What is wrong with the rows that a calculated index rests on. It has levels up to the first of them."""
    return [*_in_baskets(inputs), *_stale_series(inputs), *_unlaunched_vintages(inputs)]
