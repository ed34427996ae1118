"""Dagster's entry point for a standalone project: the one that VC_INDEX_PROJECT names.

Its runs stay in one process, which saves each step the start of a new one. To put a project among your own
definitions, use `build_definitions`, which sets no executor.
"""

import dagster as dg

from vc_index_pipeline.orchestration.assembly import assemble
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import StandaloneWarehouse
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config

_project = Project.locate()
defs = dg.Definitions.merge(
    assemble(
        Namespace(_project, load_config(_project)), StandaloneWarehouse(database=str(_project.warehouse))
    ),
    dg.Definitions(executor=dg.in_process_executor),
)
