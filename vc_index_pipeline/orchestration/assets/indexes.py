"""The step that calculates every index: its reviews, its holdings and its levels."""

from collections.abc import Iterator

import dagster as dg
from pydantic import Field

from vc_index_pipeline.orchestration.assets.declaring import stage_asset
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.steps import materialize, open_step
from vc_index_pipeline.stages.indexes import INDEXES

# Saved run configs name this op, so it keeps the name, and accepts the option that publication reads.
OP = "calculate"


class Options(dg.Config):
    publish_incomplete: str = Field("", description="A reason to publish the days that wait for a vendor.")


def calculation_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    @stage_asset(names, INDEXES, name=OP)
    def indexes(context: dg.AssetExecutionContext, config: Options) -> Iterator:
        """Selections, constituents and levels, in one step: reviews need holdings, and holdings reviews."""
        with open_step(context, names, INDEXES.name) as step:
            yield from materialize(step, INDEXES)

    return [indexes]
