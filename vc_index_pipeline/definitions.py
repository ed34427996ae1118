"""Dagster's entry point, for the project that VC_INDEX_PROJECT names."""

import gc

from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.project import Project

gc.set_threshold(200_000)  # imports make a million objects that are never garbage
defs = build_definitions(Project.locate())
