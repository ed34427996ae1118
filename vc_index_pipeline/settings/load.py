"""Loads `vc_index.toml`, and the built-in and the user's rulebooks."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.rulebook import Rulebook
from vc_index_pipeline.project import PACKAGE, Project
from vc_index_pipeline.settings.messages import describe
from vc_index_pipeline.settings.model import Config, Settings

Model = TypeVar("Model", bound=BaseModel)
Toml = dict[str, Any]

# Ids become file names, and must not differ by case alone.
_INDEX_ID = re.compile(r"[a-z0-9][a-z0-9_-]{0,79}")


def _read(path: Path, label: str) -> Toml:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem(label, f"not valid TOML: {error}. Correct that line.")) from None
    except UnicodeDecodeError:
        raise InputError(Problem(label, "not UTF-8 text. Save it as UTF-8.")) from None
    except OSError as error:
        raise InputError(Problem(label, f"cannot be read: {error.strerror}.")) from None


def _validate(model: type[Model], values: Toml, label: str, prefix: tuple[str, ...] = ()) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = [
            Problem(label, f"{'.'.join((*prefix, *at))}: {why}") for at, why in describe(model, error)
        ]
        raise InputError(*problems) from None


def _merged(base: Toml, changes: Toml) -> Toml:
    merged = dict(base)
    for name, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        merged[name] = _merged(base[name], value) if both_tables else value
    return merged


class _Rulebooks:
    """Each index is layers of TOML: the package's file, the project's file, then `[indexes.ID]`."""

    def __init__(self) -> None:
        self.layers: dict[str, list[tuple[Toml, str, tuple[str, ...]]]] = {}

    def add(self, index_id: str, values: Toml, label: str, prefix: tuple[str, ...] = ()) -> None:
        if not _INDEX_ID.fullmatch(index_id):
            cause = f"{index_id!r} cannot be an index id. Use lowercase letters, digits, _ and -."
            raise InputError(Problem(label, cause))
        self.layers.setdefault(index_id, []).append((values, label, prefix))

    def resolve(self, index_id: str, children: tuple[str, ...] = ()) -> Toml:
        own: Toml = {}
        for values, _, _ in self.layers[index_id]:
            own = _merged(own, values)
        _, label, prefix = self.layers[index_id][-1]
        if (parent := own.pop("extends", None)) is not None:
            if not isinstance(parent, str) or parent not in self.layers:
                hint = did_you_mean(str(parent), self.layers)
                raise InputError(Problem(label, f"{index_id} extends {parent!r}, which is no index.{hint}"))
            if parent in (*children, index_id):
                raise InputError(Problem(label, f"{index_id} extends itself, by way of {parent!r}."))
            inherited = self.resolve(parent, (*children, index_id))
            own = _merged({k: v for k, v in inherited.items() if k not in _NOT_INHERITED}, own)
        _validate(Rulebook, own, label, prefix)
        return own


_NOT_INHERITED = ("name", "enabled", "vintages_from")


def load_config(project: Project) -> Config:
    label = project.settings_file.name
    values = _read(project.settings_file, label) if project.settings_file.exists() else {}
    settings = _validate(Settings, values, label)

    found = _Rulebooks()
    for path in sorted((PACKAGE / "rulebooks").glob("*.toml")):
        found.add(path.stem, _read(path, path.name), path.name)
    built_in = frozenset(found.layers)
    for path in sorted(project.rulebooks.glob("[!.]*.toml")):
        found.add(path.stem, _read(path, f"rulebooks/{path.name}"), f"rulebooks/{path.name}")
    for index_id, changes in settings.indexes.items():
        if index_id not in found.layers and changes.get("enabled") is False and len(changes) == 1:
            hint = did_you_mean(index_id, found.layers)
            raise InputError(
                Problem(label, f"indexes.{index_id}: there is no such index to switch off.{hint}")
            )
        found.add(index_id, changes, label, ("indexes", index_id))

    rulebooks = {index_id: Rulebook.model_validate(found.resolve(index_id)) for index_id in found.layers}
    for index_id in rulebooks:
        launcher = re.fullmatch(r"(.+)_vintage_\d{4}_\d{2}", index_id)
        if launcher and launcher[1] in rulebooks and rulebooks[launcher[1]].vintages_from:
            cause = f"{index_id} is the id of a vintage of {launcher[1]}. Choose another."
            raise InputError(Problem(found.layers[index_id][-1][1], cause))
    return Config(settings, rulebooks, built_in)
