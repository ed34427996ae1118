# For editors and type checkers: __init__.py imports these on first use.
from vc_index_pipeline.api import compare as compare
from vc_index_pipeline.api import connect as connect
from vc_index_pipeline.api import explain as explain
from vc_index_pipeline.api import table as table
from vc_index_pipeline.api import what_if as what_if
from vc_index_pipeline.errors import InputError as InputError
from vc_index_pipeline.errors import VcIndexError as VcIndexError
from vc_index_pipeline.orchestration.assembly import build_definitions as build_definitions
from vc_index_pipeline.orchestration.assembly import daily_partitions as daily_partitions
from vc_index_pipeline.orchestration.component import VcIndexComponent as VcIndexComponent

__version__: str
