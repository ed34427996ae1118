# For editors and type checkers: __init__.py imports the functions on first use.
from vc_index_pipeline.api import connect, explain, table, what_if
from vc_index_pipeline.errors import InputError, VcIndexError

__version__: str
__all__ = ["InputError", "VcIndexError", "__version__", "connect", "explain", "table", "what_if"]
