"""Reads a rulebook or a change that is to be tried, and works out the settings with it and without it."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.methodology.rules.dated import Dated, laid_over
from vc_index_pipeline.methodology.rules.parameters import Pricing
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.changes import Written, inherited, read_changes, with_changes
from vc_index_pipeline.settings.layers import Layer, validate
from vc_index_pipeline.settings.load import resolve_rulebook
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.settings.toml_file import Toml, TomlFile, read_toml

WHAT_IF = "what_if"
Source = str | os.PathLike[str] | Mapping[str, Any]
_ON = {"enabled": True}
_MOVE_NO_LEVEL = {"name", "enabled", "launch_date", "benchmark", "holds"}


@dataclass(frozen=True)
class Draft:
    """What the user wrote."""

    values: Toml
    path: Path | None = None

    @property
    def label(self) -> str:
        return str(self.path or "the rulebook")

    @property
    def is_settings(self) -> bool:
        """Whether it is written as `vc_index.toml` is, and not as a rulebook."""
        return bool({"indexes", "pricing"} & self.values.keys())


@dataclass(frozen=True)
class Proposal:
    without_change: Config
    with_change: Config
    index_ids: list[str]  # the indexes whose rulebooks it changes
    effective: date  # the first day that it reaches: `date.min` for an edit without a date

    @property
    def changes_pricing(self) -> bool:
        return self.with_change.settings.pricing != self.without_change.settings.pricing


def _plain(value: Any) -> Any:
    """NumPy's numbers, as from a loop over an array, become Python's."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | np.ndarray):
        return [_plain(inner) for inner in value]
    return value.item() if isinstance(value, np.generic) else value


def read(source: Source) -> Draft:
    advice = "Give TOML text such as 'extends = \"unicorn_20\"', a .toml file, or a dict."
    if isinstance(source, Mapping):
        return Draft(_plain(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(Problem("the rulebook", f"is a {type(source).__name__}. {advice}"))
    if not isinstance(source, str) or (source.endswith(".toml") and "\n" not in source):
        path = Path(source).expanduser()
        return Draft(read_toml(path, str(path)).values, path)
    try:
        return Draft(tomllib.loads(source))
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem("the rulebook", f"not valid TOML: {error}. {advice}")) from None


def _free_id(results: Results) -> str:
    taken = results.config.rulebooks
    return next(name for name in (WHAT_IF + "_" * n for n in range(len(taken) + 1)) if name not in taken)


def _copied_index(results: Results, draft: Draft) -> str | None:
    """The index whose rulebook this is an edited copy of: it has that file's name, or that display name."""
    stored, name = results.config.rulebooks, draft.values.get("name")
    if draft.path and draft.path.stem in stored:
        return draft.path.stem
    return next((index_id for index_id, rules in stored.items() if name and rules.name == name), None)


def varied_index(results: Results, draft: Draft, index_id: str | None) -> str:
    """The index whose place the rulebook takes, with its overrides and its basket. It may be a new id."""
    if index_id is not None:
        return results.index(index_id).rulebook_id or index_id
    parent = draft.values.get("extends")
    is_known = isinstance(parent, str) and parent in results.config.rulebooks
    return _copied_index(results, draft) or (str(parent) if is_known else _free_id(results))


def whole_rulebook(results: Results, draft: Draft) -> Rulebook:
    return resolve_rulebook(draft.values | _ON, draft.label, results.config.rulebooks, _free_id(results))


def _dated(values: Toml, effective: date | None) -> Toml:
    return {"changes": [{"reason": "A what-if", **values, "effective": effective}]} if effective else values


def _rulebooks(
    results: Results, draft: Draft, index_id: str, effective: date | None
) -> tuple[Rulebook, Rulebook]:
    """An index's rules without the change, and with it."""
    stored, values = results.config.rulebooks, dict(draft.values)
    if index_id not in stored:
        if "changes" not in values:
            raise InputError(
                Problem(draft.label, "is of no index. Name the one that it changes, with --index.")
            )
        del values["changes"]
        return whole_rulebook(results, replace(draft, values=values)), whole_rulebook(results, draft)
    without = resolve_rulebook(_ON, draft.label, stored, index_id)
    parent = values.pop("extends", None)
    is_copy = not effective and _copied_index(results, draft) and values.keys() != {"changes"}
    if parent != index_id and (parent is not None or is_copy):
        if effective:
            raise InputError(Problem(draft.label, f"extends {parent!r}, so it is no change to {index_id}."))
        return without, whole_rulebook(results, draft)
    return without, resolve_rulebook(_dated(values, effective) | _ON, draft.label, stored, index_id)


def _pricing(stored: Pricing, values: Toml, label: str) -> Pricing:
    layer = Layer(values, TomlFile(label, "", {"pricing": values}), ("pricing",))
    changes = inherited([Written(change, layer) for change in stored.changes], values)
    opening: Toml = laid_over(stored.model_dump(), values) | {"changes": []}
    pricing = with_changes(validate(Pricing, opening, [layer]), changes + read_changes(Pricing, layer))
    vendors = {vendor for version in pricing.versions for vendor in version.vendors}
    for vendor in {v for version in pricing.versions for v in version.observation_variance} - vendors:
        raise layer.problem(f"pricing.observation_variance names {vendor!r}, which is never in vendors.")
    return pricing


def _differing_days(old: Dated, new: Dated) -> Iterator[date]:
    """The days on which a change is added, or on which the settings in force differ."""
    yield from (change.effective for change in new.changes if change not in old.changes)
    for day, _ in (*old.periods, *new.periods):
        if old.on(day).model_dump(exclude=_MOVE_NO_LEVEL) != new.on(day).model_dump(exclude=_MOVE_NO_LEVEL):
            yield day


def _table(values: Any, name: str, label: str) -> Toml:
    if not isinstance(values, dict):
        raise InputError(Problem(label, f"{name} must be a table of settings, as in vc_index.toml."))
    return values


def propose(results: Results, draft: Draft, index_id: str | None, effective: date | None) -> Proposal:
    """With `effective`, the draft is the settings of one change. Else it carries its own dates, if any."""
    config, label, rest = results.config, draft.label, dict(draft.values)
    tables, pricing = (_table(rest.pop(name, {}), name, label) for name in ("indexes", "pricing"))
    drafts = [(name, Draft(_table(values, f"indexes.{name}", label))) for name, values in tables.items()]
    if other := [name for name in rest if name in type(config.settings).model_fields and name != "holds"]:
        cause = (
            f"[{other[0]}] cannot be tried here, as only indexes and pricing can. Run a copy of the project."
        )
        raise InputError(Problem(label, cause))
    without, changed, days = dict(config.rulebooks), dict(config.rulebooks), list[date]()
    index_ids = []
    for named, part in [*drafts, *[(index_id, replace(draft, values=rest))] * bool(rest)]:
        index_ids.append(varied := varied_index(results, part, named))
        without[varied], changed[varied] = _rulebooks(results, part, varied, effective)
        days += _differing_days(without[varied], changed[varied])
    settings = config.settings
    if pricing:
        tried = _pricing(settings.pricing, _dated(pricing, effective), label)
        days += _differing_days(settings.pricing, tried)
        settings = settings.model_copy(update={"pricing": tried})
    if not days:
        raise InputError(
            Problem(label, "changes nothing that moves a level: the last run had these settings.")
        )
    built_in = config.built_in - set(index_ids)  # One that the feeds cannot serve is an error, not skipped.
    return Proposal(
        Config(config.settings, without, built_in), Config(settings, changed, built_in), index_ids, min(days)
    )


def adds_change(results: Results, draft: Draft, index_id: str | None) -> bool:
    """Whether it has a dated change that the index lacks, and so is more than another rulebook."""
    if draft.is_settings or "changes" not in draft.values:
        return draft.is_settings
    without, changed = _rulebooks(results, draft, varied_index(results, draft, index_id), None)
    return any(change not in without.changes for change in changed.changes)
