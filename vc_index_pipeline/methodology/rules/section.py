"""The vocabulary of settings: a table of them, and the types and limits of their values."""

from datetime import date
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

T = TypeVar("T")


def _false_is_none(value: Any) -> Any:
    return None if value is False else value


# TOML has no null, so `false` switches off a setting that a rulebook inherits.
Switchable = Annotated[T | None, BeforeValidator(_false_is_none)]
Day = Annotated[date, Strict(False)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Count = Annotated[int, Field(gt=0, le=10**12)]
Days = Annotated[int, Field(ge=0, le=3650)]
Months = Annotated[int, Field(gt=0, le=120)]
Factor = Annotated[float, Field(gt=1, le=1e15)]
Variance = Annotated[float, Field(ge=1e-7, le=1)]
Names = Annotated[list[str], Field(min_length=1)]


class Section(BaseModel):
    """A table of settings: unknown names and wrong types are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def check_buffers(section: Section) -> None:
    """`member_X` eases the threshold X. Were it stricter, a company would join and leave by turns."""
    for name, buffer in section:
        if name.startswith("member_") and buffer is not None:
            main = name.removeprefix("member_")
            if (threshold := getattr(section, main)) is None:
                raise ValueError(f"{name} eases {main}, which is not set. Set both, or neither.")
            if buffer > threshold:
                raise ValueError(
                    f"{name} ({buffer:g}) is above {main} ({threshold:g}). Lower it, or set it to false."
                )
