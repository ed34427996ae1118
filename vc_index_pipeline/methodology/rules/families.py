"""What derived indexes take from their underlyings: a currency, an end, and an order of calculation."""

from collections.abc import Iterable, Mapping
from datetime import date
from graphlib import TopologicalSorter

from vc_index_pipeline.methodology.rules.rulebook import Rulebook

Rulebooks = Mapping[str, Rulebook]


def in_order(rulebooks: Rulebooks) -> list[str]:
    """Each index after its underlyings. Raises graphlib's CycleError if one follows itself."""
    order = TopologicalSorter({name: rules.underlyings for name, rules in rulebooks.items()}).static_order()
    return [name for name in order if name in rulebooks]


def with_followers(rulebooks: Rulebooks, names: Iterable[str]) -> set[str]:
    """These indexes, and every index that is derived from one of them, however indirectly."""
    found = set(names)
    for name in in_order(rulebooks):
        if found.intersection(rulebooks[name].underlyings):
            found.add(name)
    return found


def currency_of(rules: Rulebook | None, rulebooks: Rulebooks, day: date) -> str:
    """An outside series or a vintage has no rulebook, and is in USD."""
    if rules is None:
        return "USD"
    rules = rules.on(day)
    inherited = {currency_of(rulebooks.get(name), rulebooks, day) for name in rules.blend}
    return rules.currency or (inherited.pop() if len(inherited) == 1 else "USD")


def end_of(rules: Rulebook, rulebooks: Rulebooks) -> date | None:
    """Its `end_date`, or sooner that of an underlying which its next change, if any, does not replace."""
    ends = [rules.end_date]
    for name in rules.underlyings:
        if name in rulebooks and (end := end_of(rulebooks[name], rulebooks)):
            later = (version for since, version in rules.periods if since > end)
            ends += [end] * (name in rules.on(end).blend and name in next(later, rules.on(end)).blend)
    return min(filter(None, ends), default=None)
