"""Checks the dated changes of a rulebook or of the pricing, and works out which of them an index inherits."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from vc_index_pipeline.methodology.rules.dated import ALTERNATIVES, Change, Dated, laid_over
from vc_index_pipeline.methodology.rules.markets import MarketKind
from vc_index_pipeline.settings.layers import Layer, located, validate
from vc_index_pipeline.settings.toml_file import Toml

Rules = TypeVar("Rules", bound=Dated)


class Written(NamedTuple):
    """A change, and where it stands."""

    change: Change
    place: Layer


def read_changes(model: type[Dated], layer: Layer) -> list[Written]:
    """The changes that one file states for one table of settings."""
    entries, found = layer.values.get("changes", []), list[Written]()
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise layer.problem(
            f"write each change under [[{layer.name('changes')}]], with two brackets.", "changes"
        )
    for number, entry in enumerate(entries):
        place = Layer(entry, layer.file, (*layer.prefix, "changes", str(number)))
        change = validate(Change, entry, [place])
        for name, reason in {**model.FIXED, "changes": "changes do not nest"}.items():
            if name in entry:
                raise place.problem(f"{place.name(name)} cannot change from a date: {reason}.", name)
        if any(earlier.effective == change.effective for earlier, _ in found):
            cause = f"{place.name()}: two changes are effective on {change.effective}. Make them one."
            raise place.problem(cause, "effective")
        found.append(Written(change, place))
    return found


def _without(settings: Toml, stated: Toml) -> Toml:
    kept = {
        n: value for n, value in settings.items() if n not in stated and ALTERNATIVES.get(n) not in stated
    }
    for name in settings.keys() & stated.keys() - {"underlying"}:
        both_tables = isinstance(settings[name], dict) and isinstance(stated[name], dict)
        if both_tables and (rest := _without(settings[name], stated[name])):
            kept[name] = rest
    return kept


def inherited(changes: Sequence[Written], stated: Toml) -> list[Written]:
    """The changes as an heir takes them: without any setting that it states itself."""
    return [
        Written(Change(effective=change.effective, reason=change.reason, **rest), place)
        for change, place in changes
        if (rest := _without(change.settings, stated))
    ]


def with_changes(rules: Rules, changes: Sequence[Written], start: date = date.min) -> Rules:
    """The rules with these changes, each checked. One before `start` holds from the start."""
    opening, in_force, kept = rules, rules, []
    for day, written in groupby(
        sorted(changes, key=lambda w: w.change.effective), lambda w: w.change.effective
    ):
        same_day, settings = list(written), dict[str, object]()
        for change, _ in same_day:
            settings = laid_over(settings, change.settings)
        reason = "; ".join(dict.fromkeys(change.reason for change, _ in same_day))
        whole, places = Change(effective=day, reason=reason, **settings), [place for _, place in same_day]
        try:
            before, in_force = in_force, in_force.after(whole)
        except ValidationError as error:
            raise located(type(rules), error, places) from None
        market: MarketKind | None = getattr(before, "market", None)
        if market and market is not getattr(in_force, "market", None):
            name = "underlying" if "underlying" in settings else "price"
            cause = f"{places[-1].name(name)} cannot change so: it stays an index of {market.holds}."
            raise places[-1].problem(f"{cause} Retire it, and start another.", name)
        if day < start:
            opening = in_force
        else:
            kept.append(whole)
    return opening.model_validate({**dict(opening), "changes": kept}) if changes else rules
