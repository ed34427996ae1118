"""Dagster's entry point, for the project that VC_INDEX_PROJECT names."""

from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.project import Project

defs = build_definitions(Project.locate())
