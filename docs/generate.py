"""Writes the reference part of settings.md, tables.md and feeds.md from the declarations.

Run `python docs/generate.py`. What a page says above MARKER is edited in the page, and is kept.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.archive import archive_of
from vc_index_pipeline.schemas.catalog import TABLES
from vc_index_pipeline.schemas.declaration import Column, Feed, Table
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Settings

DOCS = Path(__file__).parent / "reference"
MARKER = "<!-- `python docs/generate.py` writes the rest of this page. -->"

Schema = dict[str, Any]  # JSON Schema, as pydantic gives it
_TYPES = {"string": "text", "object": "table"}
_LIMITS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_BOUNDS = {"positive": " > 0", "non_negative": " ≥ 0", "fraction": ", 0 to 1", None: ""}


def _grid(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{key} = {_toml(item)}" for key, item in value.items() if item is not None]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _options(field: Schema) -> list[Schema]:
    return [option for option in field.get("anyOf", [field]) if option.get("type") != "null"]


def _type(field: Schema) -> str:
    if "anyOf" in field:
        return " or ".join(map(_type, _options(field)))
    if "enum" in field or "const" in field:
        return ", ".join(f"`{_toml(choice)}`" for choice in field.get("enum") or [field["const"]])
    for container, part in (("list", "items"), ("table", "additionalProperties")):
        if isinstance(field.get(part), dict):
            return f"{container} of {_type(field[part])}".replace("of table", "of tables")
    name = field.get("format") or _TYPES.get(field.get("type", "object"), field.get("type"))
    limits = ", ".join(f"{sign} {field[limit]:.12g}" for limit, sign in _LIMITS.items() if limit in field)
    return f"{name} {limits}".strip()


def _default(field: Schema, value: Any) -> str:
    if value is None or value == date.min.isoformat():
        return "unset"
    dated = any(option.get("format") == "date" for option in _options(field))
    return f"`{value if dated else _toml(value)}`"


def _subtables(field: Schema, path: str) -> Iterator[tuple[str, str]]:
    """The heading and the model's name of each table of settings that a field can hold."""
    for option in _options(field):
        named, listed = option.get("additionalProperties"), option.get("items", {})
        if "$ref" in option:
            yield f"[{path}]", option["$ref"].split("/")[-1]
        elif isinstance(named, dict):
            yield from _subtables(named, f"{path}.NAME")
        elif "$ref" in listed:
            yield f"[[{path}]]", listed["$ref"].split("/")[-1]


def _sections(model: Schema, models: dict[str, Schema], heading: str, parent: Schema) -> Iterator[str]:
    """A table of settings, then those inside it. `parent` is the field that holds it."""
    rows = []
    inner: list[str] = []
    defaults = parent.get("default") or {}
    for name, field in model["properties"].items():
        tables = list(_subtables(field, f"{heading.strip('[]')}.{name}".lstrip(".")))
        for title, held in tables:
            inner += _sections(models[held], models, title, field)
        if not tables:
            default = _default(field, defaults.get(name, field.get("default")))
            required = name in model.get("required", ())
            meaning = field.get("description", "")
            rows.append((f"`{name}`", _type(field), "required" if required else default, meaning))
    yield f"### `{heading}`" if heading else "### Top level"
    if description := parent.get("description"):
        yield description
    yield _grid(("setting", "type", "default", "meaning"), rows)
    yield from inner


def _settings(model: type[BaseModel], heading: str) -> Iterator[str]:
    schema = model.model_json_schema()
    return _sections(schema, schema["$defs"], heading, {})


def _column(column: Column, key: Sequence[str]) -> tuple[str, str, str, str]:
    choices = f" One of {', '.join(f'`{choice}`' for choice in column.choices)}." if column.choices else ""
    return (
        f"**`{column.name}`**" if column.name in key else f"`{column.name}`",
        column.kind + _BOUNDS[column.bound] + (f"; size {column.stated_limits}" if column.limits else ""),
        "optional" if column.optional else "may be empty" if column.nullable else "yes",
        column.description + choices,
    )


def _declarations(declared: Iterable[Feed | Table]) -> Iterator[str]:
    declared = list(declared)
    links = [(f"[`{one.name}`](#{one.name.replace('.', '')})", one.description) for one in declared]
    yield _grid(("name", "holds"), links)
    for one in declared:
        yield from (f"## `{one.name}`", one.description)
        yield _grid(("column", "type", "required", "meaning"), (_column(c, one.key) for c in one.columns))
        if isinstance(one, Table) and one.audits:
            yield f"Also checked: {'; '.join(audit.name for audit in one.audits)}."


def pages() -> dict[Path, str]:
    """What each page should hold."""
    copies = {table.name for feed in FEEDS.values() for table in (feed.raw_table, archive_of(feed))}
    references = {
        "settings.md": [
            "## Project settings",
            *_settings(Settings, ""),
            "## Rulebook settings",
            *_settings(Rulebook, "[indexes.ID]"),
        ],
        "tables.md": _declarations(table for name, table in TABLES.items() if name not in copies),
        "feeds.md": _declarations(FEEDS.values()),
    }
    found = {}
    for name, blocks in references.items():
        introduction = (DOCS / name).read_text(encoding="utf-8").partition(MARKER)[0]
        found[DOCS / name] = "\n\n".join([introduction.rstrip(), MARKER, *blocks]) + "\n"
    return found


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
