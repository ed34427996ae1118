"""What a stage is given, and how a later step finds it again in the warehouse."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from vc_index_pipeline.stages import stage


@dataclass(frozen=True)
class Inputs(stage.Inputs):
    first_day: date = date.max  # the first business day with data
    skipped: Mapping[str, str] = field(default_factory=dict)  # the indexes that are not, each with the reason

    @property
    def last_day(self) -> date:
        """The last business day with prices."""
        return max(self.priced_through.values(), default=date.min)
