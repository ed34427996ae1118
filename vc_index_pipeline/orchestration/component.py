"""A project as a Dagster component, for `defs.yaml`."""

from pathlib import Path

import dagster as dg
from pydantic import Field

from vc_index_pipeline.orchestration.assembly import build_definitions


class VcIndexComponent(dg.Component, dg.Model, dg.Resolvable):
    """One vc-index project: its assets, checks, jobs, schedules and sensor."""

    project: str = Field(
        description="The project's folder. A relative path starts at the folder of `defs.yaml`."
    )
    key_prefix: str | list[str] | None = Field(None, description="Goes before every key and name.")
    feeds_from: list[str] = Field(
        [], description="The assets that deliver its files, such as `vendors/sftp`."
    )
    index_assets: list[str] = Field([], description="The indexes that get an asset `published/ID`.")

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        return build_definitions(
            context.path / Path(self.project).expanduser(),
            key_prefix=self.key_prefix,
            feeds_from=[dg.AssetKey.from_user_string(key) for key in self.feeds_from],
            index_assets=self.index_assets,
        )
