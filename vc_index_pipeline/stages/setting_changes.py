"""How two states of the settings differ, in the words of `vc_index.toml`."""

import json
import re
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from vc_index_pipeline.methodology.rules.dated import Dated
from vc_index_pipeline.methodology.rules.markets import PRIVATE
from vc_index_pipeline.settings.model import Config

# The settings that can move a level, beside pricing and rulebooks. A restatement names no others as a cause.
_SHARED = {"calendar", "liquidity", "sources"}
_DESCRIPTIVE = {"name", "holds", "launch_date", "benchmark"}  # a rulebook's settings that move no level


class DatedChange(NamedTuple):
    """A row of the table `dated_changes`."""

    index_id: str
    kind: str
    effective: date
    settings: str
    reason: str


def _toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml_value(name)


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(toml_lines(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return json.dumps(False if value is None else value, ensure_ascii=False)


def toml_lines(settings: dict[str, Any]) -> list[str]:
    """A line for each setting, with inline tables. TOML has no null: `false` switches a setting off."""
    return [f"{_toml_key(name)} = {_toml_value(value)}" for name, value in settings.items()]


def toml_table(index_id: str | None) -> str:
    """The table that holds an index's settings, or with None the pricing."""
    return "pricing" if index_id is None else f"indexes.{_toml_key(index_id)}"


def values(rules: Dated) -> dict[str, Any]:
    """The settings that can move a level, but for those with a date of their own."""
    return rules.model_dump(mode="json", by_alias=True, exclude={"changes", "end_date", *_DESCRIPTIVE})


def dated_changes(config: Config) -> set[DatedChange]:
    """Each index's own and inherited changes, and those of the pricing for an index that it prices."""
    return {
        DatedChange(index_id, kind, change.effective, "; ".join(toml_lines(change.settings)), change.reason)
        for index_id, rules in config.rulebooks.items()
        for kind, dated in (("rules", rules), ("pricing", config.settings.pricing))
        if kind == "rules" or rules.market is PRIVATE
        for change in dated.changes
    }


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in dict.fromkeys([*old, *new]):
            yield from _differences(old.get(name), new.get(name), f"{path}.{name}".lstrip("."))
    elif old != new and (isinstance(old, dict) or isinstance(new, dict)):
        yield f"{path}: {'added' if new else 'removed'}"
    elif old != new:
        yield f"{path}: {json.dumps(old)} -> {json.dumps(new)}"


def _dated_differences(old: Dated | None, new: Dated | None, path: str) -> Iterator[tuple[date | None, str]]:
    if old is None or new is None:
        yield None, f"{path}: {'added' if new else 'removed'}"
        return
    if old == new:
        return
    seen = set()
    for day in sorted({first for first, _ in (*old.periods, *new.periods)}):
        for line in _differences(values(old.on(day)), values(new.on(day)), path):
            if line not in seen:
                seen.add(line)
                yield (None, line) if day == date.min else (day, f"{line}, from {day}")


def causes(old: Config, new: Config) -> Iterator[tuple[date | None, str]]:
    """Each difference that can move a level, with its first day, or None if it holds from the start."""
    shared = (
        config.settings.model_dump(mode="json", by_alias=True, include=_SHARED) for config in (old, new)
    )
    yield from ((None, line) for line in _differences(next(shared), next(shared), ""))
    yield from _dated_differences(old.settings.pricing, new.settings.pricing, "pricing")
    for index_id in dict.fromkeys([*old.rulebooks, *new.rulebooks]):
        before, after = old.rulebooks.get(index_id), new.rulebooks.get(index_id)
        yield from _dated_differences(before, after, f"indexes.{index_id}")
        if before and after and before.end_date != after.end_date:
            sooner = min(filter(None, (before.end_date, after.end_date)))
            ends = " -> ".join(str(rules.end_date or "null") for rules in (before, after))
            yield sooner + timedelta(days=1), f"indexes.{index_id}.end_date: {ends}"
