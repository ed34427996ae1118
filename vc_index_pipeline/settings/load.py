"""Loads `vc_index.toml`, and the built-in and the user's rulebooks."""

import fnmatch
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.project import PACKAGE, Project
from vc_index_pipeline.settings.messages import describe
from vc_index_pipeline.settings.model import Config, Settings
from vc_index_pipeline.settings.toml_file import Toml, TomlFile, read_toml

Model = TypeVar("Model", bound=BaseModel)

# Ids become file names, and must not differ by case alone.
_INDEX_ID = re.compile(r"[a-z0-9][a-z0-9_-]{0,79}")


class Layer(NamedTuple):
    """Values from one place, which later layers may override."""

    values: Toml
    file: TomlFile
    prefix: tuple[str, ...] = ()  # where in the file the values are

    def problem(self, cause: str, *place: str) -> InputError:
        return InputError(self.file.problem((*self.prefix, *place), cause))


def _validate(model: type[Model], values: Toml, layers: list[Layer]) -> Model:
    """Checks merged values against a model. An error names the last layer that sets the faulty value."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = []
        for at, why in describe(model, error):
            setting = [layer for layer in layers if layer.file.sets((*layer.prefix, *at))]
            _, file, prefix = (setting or layers)[-1]
            problems.append(file.problem((*prefix, *at), f"{'.'.join((*prefix, *at))}: {why}"))
        raise InputError(*problems) from None


def _settings_file(project: Project) -> TomlFile:
    """The file is optional, but one with nearly its name is an error: it would silently have no effect."""
    path = project.settings_file
    if path.exists() or path.is_symlink():
        return read_toml(path, path.name)
    for other in sorted(project.root.glob("[vV][cC]*")):
        if re.fullmatch(r"vc[-_ ]?index\.toml(\.txt|\.toml)?", other.name, re.IGNORECASE):
            raise InputError(Problem(other.name, f"is not read under this name. Rename it to {path.name}."))
    return TomlFile(path.name, "", {})


def _merged(base: Toml, changes: Toml) -> Toml:
    """`base` with `changes` applied, table by table."""
    merged = dict(base)
    for name, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        merged[name] = _merged(base[name], value) if both_tables else value
        if value is False and f"member_{name}" not in changes:  # a screen that is off needs no buffer
            merged.pop(f"member_{name}", None)
    return merged


class _Rulebooks:
    """Each index is layers of TOML: the package's file, the project's file, then `[indexes.ID]`."""

    def __init__(self) -> None:
        self.layers: dict[str, list[Layer]] = {}

    def add(self, index_id: str, values: Toml, origin: TomlFile | str, prefix: tuple[str, ...] = ()) -> None:
        """`origin` is the file that holds the values, or a label if none does."""
        layer = Layer(values, TomlFile(origin, "", values) if isinstance(origin, str) else origin, prefix)
        if not _INDEX_ID.fullmatch(index_id):
            cause = f"{index_id!r} cannot be an index id. Use lowercase letters, digits, _ and -."
            raise layer.problem(cause)
        self.layers.setdefault(index_id, []).append(layer)

    def resolve(self, index_id: str, children: tuple[str, ...] = ()) -> Toml:
        """An index's checked values, with those it inherits. `children` are the indexes that extend it."""
        own: Toml = {}
        for values, _, _ in self.layers[index_id]:
            own = _merged(own, values)
        last = self.layers[index_id][-1]
        if (parent := own.pop("extends", None)) is not None:
            if not isinstance(parent, str) or parent not in self.layers:
                hint = did_you_mean(str(parent), self.layers)
                raise last.problem(f"{index_id} extends {parent!r}, which is no index.{hint}", "extends")
            if parent in (*children, index_id):
                raise last.problem(f"{index_id} extends itself, by way of {parent!r}.", "extends")
            inherited = self.resolve(parent, (*children, index_id))
            own = _merged({k: v for k, v in inherited.items() if k not in _NOT_INHERITED}, own)
        _validate(Rulebook, own, self.layers[index_id])
        return own


_NOT_INHERITED = ("name", "enabled", "vintages_from")


def resolve_rulebook(values: Toml, label: str, others: Mapping[str, Rulebook], index_id: str) -> Rulebook:
    """Checks a rulebook that is in no file, and that may extend one of `others`. Errors call it `label`."""
    found = _Rulebooks()
    for other, rules in others.items():
        found.add(other, rules.model_dump(by_alias=True, exclude_defaults=True), other)
    found.add(index_id, values, label)
    return Rulebook.model_validate(found.resolve(index_id))


def load_config(project: Project) -> Config:
    """Reads and checks a project's settings and every rulebook. An error names the file and the line."""
    file = _settings_file(project)
    settings = _validate(Settings, file.values, [Layer(file.values, file)])

    found = _Rulebooks()
    for path in sorted((PACKAGE / "rulebooks").glob("*.toml")):
        rulebook = read_toml(path, path.name)
        found.add(path.stem, rulebook.values, rulebook)
    built_in = frozenset(found.layers)
    for path in sorted(project.rulebooks.glob("[!.]*.[tT][oO][mM][lL]")):
        rulebook = read_toml(path, f"rulebooks/{path.name}")
        found.add(path.stem, rulebook.values, rulebook)
    for index_id, changes in settings.indexes.items():
        place = ("indexes", index_id)
        if index_id not in found.layers and changes.get("enabled") is False and len(changes) == 1:
            hint = did_you_mean(index_id, found.layers)
            cause = f"indexes.{index_id}: there is no such index to switch off.{hint}"
            raise InputError(file.problem(place, cause))
        found.add(index_id, changes, file, place)

    rulebooks = {index_id: Rulebook.model_validate(found.resolve(index_id)) for index_id in found.layers}
    for parent in (index_id for index_id, rules in rulebooks.items() if rules.vintages_from):
        for index_id in fnmatch.filter(rulebooks, f"{parent}_vintage_{'[0-9]' * 4}_[01][0-9]"):
            cause = f"{index_id} is the id of a vintage of {parent}. Choose another."
            raise found.layers[index_id][-1].problem(cause)
    return Config(settings, rulebooks, built_in)
