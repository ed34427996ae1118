"""An open engine for daily indexes of private companies.

Only the names in `__all__` are public. Every submodule is internal and may change.
"""

from importlib import import_module

from vc_index_pipeline.errors import InputError, VcIndexError

__version__ = "0.3.0"
# Each is imported when it is first used, since `vc-index --help` must not wait for pandas or Dagster.
_MODULES = {
    **dict.fromkeys(("compare", "connect", "explain", "table", "what_if"), "api"),
    **dict.fromkeys(("build_definitions", "daily_partitions"), "orchestration.assembly"),
    "VcIndexComponent": "orchestration.component",
}
__all__ = [
    "InputError",
    "VcIndexComponent",
    "VcIndexError",
    "__version__",
    "build_definitions",
    "compare",
    "connect",
    "daily_partitions",
    "explain",
    "table",
    "what_if",
]


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
