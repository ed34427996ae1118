"""Turns pydantic's validation errors into messages that name the setting and the fix."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from vc_index_pipeline.errors import closest, did_you_mean

Path = tuple[str, ...]


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def setting_paths(model: type[BaseModel], prefix: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Every setting and table under `model`, with its field. `*` stands for a name that the user chooses."""
    for name, field in model.model_fields.items():
        yield (*prefix, name), field
        keyed = getattr(field.annotation, "__origin__", None) in (dict, list)
        for section in _sections(field.annotation):
            yield from setting_paths(section, (*prefix, name, "*") if keyed else (*prefix, name))


def _unknown(model: type[BaseModel], place: Path) -> str:
    """The message for a name that is no setting, with the setting that was probably meant."""
    *parent, word = place
    paths = [path for path, _ in setting_paths(model)]
    siblings = [
        path[-1]
        for path in paths
        if len(path) == len(place) and all(a in ("*", b) for a, b in zip(path, parent, strict=False))
    ]
    anywhere = {path[-1]: ".".join(path) for path in reversed(paths)}
    nearby, elsewhere = closest(word, siblings), closest(word, anywhere, cutoff=0.8)
    if (word in anywhere and not closest(word, siblings, cutoff=0.85)) or (elsewhere and not nearby):
        return f"not a setting here. Did you mean {anywhere[elsewhere or word]!r}?"
    if nearby:
        return f"not a setting. Did you mean {nearby!r}?"
    return f"not a setting. The settings here are: {', '.join(siblings)}."


def describe(model: type[BaseModel], error: ValidationError) -> Iterator[tuple[Path, str]]:
    """Each mistake's place, and its cause."""
    for detail in error.errors():
        place = tuple(map(str, detail["loc"]))
        value, message = detail["input"], detail["msg"]
        if detail["type"] == "extra_forbidden":
            yield place, _unknown(model, place)
        elif detail["type"] == "missing":
            yield place, "is required. Add it."
        elif detail["type"] == "value_error":
            yield place, str(detail["ctx"]["error"])
        elif detail["type"] in ("list_type", "tuple_type"):
            yield place, f"should be a list in [brackets], not {value}."
        elif detail["type"] in ("model_type", "dict_type"):
            yield place, f"should be a table of settings, not {value!r}."
        else:
            choices = message.split("'")[1::2] if detail["type"] == "literal_error" else []
            yield (
                place,
                f"{message.removeprefix('Input ')}, not {value!r}.{did_you_mean(str(value), choices)}",
            )
