"""One project's names in Dagster. With a key prefix, none of them can meet another project's or a team's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import dagster as dg

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.orchestration.first_partition import first_partition
from vc_index_pipeline.orchestration.partitions import weekday_partitions
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.model import Config

KeyPrefix = str | Sequence[str] | None


def prefix_parts(key_prefix: KeyPrefix) -> tuple[str, ...]:
    """Text such as `indexes/us` is split at its slashes, as Dagster shows a key."""
    parts = key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix or ()
    if not all(isinstance(part, str) and re.fullmatch(r"[A-Za-z_]\w*", part, re.ASCII) for part in parts):
        raise InputError(
            f"{key_prefix!r} cannot be a key prefix. Use letters, digits and _, and start with a letter."
        )
    return tuple(parts)


@dataclass(frozen=True)
class Namespace:
    project: Project
    config: Config  # as it was when the definitions were loaded; each step reads the settings again
    prefix: tuple[str, ...] = ()
    pooled: bool = True  # Steps queue in a Dagster pool, unless the run holds the warehouse already.
    index_assets: tuple[str, ...] = ()  # the indexes that have an asset of their own

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, asset])

    def index_key(self, index_id: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, "published", index_id])

    def name(self, name: str) -> str:
        """For a job, schedule, sensor, op, group or resource."""
        return "_".join([*self.prefix, name])

    @property
    def resource(self) -> str:
        return self.name("warehouse")

    @property
    def pool(self) -> str | None:
        return self.name("vc_index") if self.pooled else None

    @cached_property
    def partitions(self) -> dg.TimeWindowPartitionsDefinition:
        return weekday_partitions(self.config.settings.calendar, first_partition(self.project, self.config))
