"""Everything that relies on parts of Dagster which are not public. No other folder may.

`event_storage` and `event_series` store a backfill's events quickly, and `runs` marks and reads a run's
partitions. Each checks that the installed Dagster fits it, and otherwise falls back or stops.
"""

from vc_index_pipeline.errors import VcIndexError


def does_not_fit(what: str) -> VcIndexError:
    import dagster as dg

    return VcIndexError(
        f"Dagster {dg.__version__} has changed {what}, so vc-index stops before it records anything wrong "
        "there. Install a version of Dagster that this release allows: `pip check` names them."
    )
