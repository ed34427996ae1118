"""Checks values that are laid over one another, and names the file and the line of each mistake."""

from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.messages import describe
from vc_index_pipeline.settings.toml_file import Toml, TomlFile

Model = TypeVar("Model", bound=BaseModel)


class Layer(NamedTuple):
    """Values from one place, which later layers may override."""

    values: Toml
    file: TomlFile
    prefix: tuple[str, ...] = ()  # where in the file the values are

    def name(self, *place: str) -> str:
        """A setting's name. The line says which of several changes is meant."""
        return ".".join(
            (*(key for key in self.prefix if not (key.isdecimal() and "changes" in self.prefix)), *place)
        )

    def problem(self, cause: str, *place: str) -> InputError:
        return InputError(self.file.problem((*self.prefix, *place), cause))


def validate(model: type[Model], values: Toml, layers: list[Layer]) -> Model:
    """Checks merged values against a model. An error names the last layer that sets the faulty value."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise located(model, error, layers) from None


def located(model: type[BaseModel], error: ValidationError, layers: list[Layer]) -> InputError:
    problems = []
    for at, why in describe(model, error):
        setting = [layer for layer in layers if layer.file.sets((*layer.prefix, *at))]
        layer = (setting or layers)[-1]
        problems.append(layer.file.problem((*layer.prefix, *at), f"{layer.name(*at)}: {why}"))
    return InputError(*problems)
