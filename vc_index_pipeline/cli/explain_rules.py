"""The rules of a day, as text."""

import json
from collections.abc import Iterator
from textwrap import fill

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.cli.printing import show


def _settings(table: Record, prefix: str = "") -> Iterator[str]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{name}.")
        else:
            plain = int(value) if isinstance(value, float) and value.is_integer() else value
            yield f"{prefix}{name} = {json.dumps(False if plain is None else plain, ensure_ascii=False)}"


def _line(text: str) -> None:
    show(fill(text, 110, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False))


def show_changes(changes: list[Record]) -> None:
    for change in changes:
        settings = ", ".join(_settings(change["settings"]))
        _line(f"Changed from {change['effective']} ({change['reason']}): {settings}")


def show_rulebook(rulebook: Record) -> None:
    show(f"\nRules on {rulebook['date']}{', beside' if rulebook['settings'] else ':'} the defaults")
    for setting in _settings(rulebook["settings"]):
        _line(setting)
    show_changes(rulebook["changes"])
