"""Loads `vc_index.toml`, and the built-in and the user's rulebooks."""

import re
from collections.abc import Mapping

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.rules.dated import laid_over
from vc_index_pipeline.methodology.rules.parameters import Pricing
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.project import PACKAGE, Project
from vc_index_pipeline.settings.changes import Written, inherited, read_changes, with_changes
from vc_index_pipeline.settings.layers import Layer, validate
from vc_index_pipeline.settings.model import Config, Settings
from vc_index_pipeline.settings.toml_file import Toml, TomlFile, read_toml

# Ids become file names, and must not differ by case alone.
_INDEX_ID = re.compile(r"[a-z0-9][a-z0-9_-]{0,79}")


def _settings_file(project: Project) -> TomlFile:
    """The file is optional, but one with nearly its name is an error: it would silently have no effect."""
    path = project.settings_file
    if path.exists() or path.is_symlink():
        return read_toml(path, path.name)
    for other in sorted(project.root.glob("[vV][cC]*")):
        if re.fullmatch(r"vc[-_ ]?index\.toml(\.txt|\.toml)?", other.name, re.IGNORECASE):
            raise InputError(Problem(other.name, f"is not read under this name. Rename it to {path.name}."))
    return TomlFile(path.name, "", {})


class _Rulebooks:
    """Each index is layers of TOML: the package's file, the project's file, then `[indexes.ID]`."""

    def __init__(self) -> None:
        self.layers: dict[str, list[Layer]] = {}
        self._resolved: dict[str, tuple[Toml, list[Written]]] = {}
        self._rules: dict[str, Rulebook] = {}  # without their changes

    def add(self, index_id: str, values: Toml, origin: TomlFile | str, prefix: tuple[str, ...] = ()) -> None:
        """`origin` is the file that holds the values, or a label if none does."""
        layer = Layer(values, TomlFile(origin, "", values) if isinstance(origin, str) else origin, prefix)
        if not _INDEX_ID.fullmatch(index_id):
            cause = f"{index_id!r} cannot be an index id. Use lowercase letters, digits, _ and -."
            raise layer.problem(cause)
        self.layers.setdefault(index_id, []).append(layer)

    def _resolve(self, index_id: str, children: tuple[str, ...]) -> tuple[Toml, list[Written]]:
        """An index's values and changes, with those it inherits. `children` are those that extend it."""
        if index_id in self._resolved:
            return self._resolved[index_id]
        values: Toml = {}
        changes: list[Written] = []
        layers = self.layers[index_id]
        for layer in layers:
            values = laid_over(values, {k: v for k, v in layer.values.items() if k != "changes"})
        if (parent := values.pop("extends", None)) is not None:
            if not isinstance(parent, str) or parent not in self.layers:
                hint = did_you_mean(str(parent), self.layers)
                raise layers[-1].problem(
                    f"{index_id} extends {parent!r}, which is no index.{hint}", "extends"
                )
            if parent in (*children, index_id):
                raise layers[-1].problem(f"{index_id} extends itself, by way of {parent!r}.", "extends")
            theirs, changes = self._resolve(parent, (*children, index_id))
            values = laid_over({k: v for k, v in theirs.items() if k not in _NOT_INHERITED}, values)
            changes = inherited(changes, dict.fromkeys(_NOT_INHERITED))
        for layer in layers:
            changes = inherited(changes, layer.values) + read_changes(Rulebook, layer)
        self._rules[index_id] = validate(Rulebook, values, layers)
        self._resolved[index_id] = values, changes
        return values, changes

    def rulebook(self, index_id: str, built_in: bool = False) -> Rulebook:
        changes, rules = self._resolve(index_id, ())[1], self._rules[index_id]
        for layer in self.layers[index_id][built_in:]:
            for change, place in read_changes(Rulebook, layer):
                if change.effective < rules.base_date:
                    cause = f"{place.name()}: {change.effective} is before the base date, {rules.base_date}."
                    raise place.problem(f"{cause} State its settings without a date.", "effective")
        return with_changes(rules, changes, rules.base_date)


_NOT_INHERITED = ("name", "enabled", "vintages_from", "launch_date", "end_date")


def resolve_rulebook(values: Toml, label: str, others: Mapping[str, Rulebook], index_id: str) -> Rulebook:
    """Checks a rulebook that is in no file, and that may extend one of `others`. Errors call it `label`."""
    found = _Rulebooks()
    for other, rules in others.items():
        found.add(other, rules.model_dump(by_alias=True, exclude_defaults=True), other)
    found.add(index_id, values, label)
    return found.rulebook(index_id)


def _settings(file: TomlFile) -> Settings:
    stated = file.values.get("pricing")
    if not isinstance(stated, dict):
        return validate(Settings, file.values, [Layer(file.values, file)])
    layer = Layer(stated, file, ("pricing",))
    changes = read_changes(Pricing, layer)
    settings = validate(
        Settings, file.values | {"pricing": stated | {"changes": []}}, [Layer(file.values, file)]
    )
    pricing = with_changes(settings.pricing, changes)
    vendors = list(dict.fromkeys(vendor for version in pricing.versions for vendor in version.vendors))
    for place in (layer, *(place for _, place in changes)):
        for vendor in place.values.get("observation_variance", {}).keys() - set(vendors):
            cause = f"{place.name()}: observation_variance names {vendor!r}, which is not in vendors."
            raise place.problem(f"{cause} Use one of: {', '.join(vendors)}.", "observation_variance")
    return settings.model_copy(update={"pricing": pricing})


def load_config(project: Project) -> Config:
    """Reads and checks a project's settings and every rulebook. An error names the file and the line."""
    file = _settings_file(project)
    settings = _settings(file)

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

    rulebooks = {index_id: found.rulebook(index_id, index_id in built_in) for index_id in found.layers}
    config = Config(settings, rulebooks, built_in)
    for index_id in rulebooks:
        if parent := config.launcher_of(index_id):
            cause = f"{index_id} is the id of a vintage of {parent}. Choose another."
            raise found.layers[index_id][-1].problem(cause)
    return config
