"""An open engine for daily indexes of private companies.

Only the names in `__all__` are public. Every submodule is internal and may change.
"""

from importlib import import_module

from vc_index_pipeline.errors import InputError, VcIndexError

__version__ = "0.1.0"
__all__ = ["InputError", "VcIndexError", "__version__", "connect", "explain", "table", "what_if"]


def __getattr__(name: str) -> object:
    """The functions need pandas and DuckDB, which `vc-index --help` must not wait for."""
    if name in __all__:
        return getattr(import_module(f"{__name__}.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
