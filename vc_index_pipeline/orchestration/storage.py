"""The storage that each standalone project's `dagster.yaml` names, by this path."""

try:
    from vc_index_pipeline.orchestration.internals.event_storage import ProjectStorage
except (ImportError, AttributeError) as error:
    from vc_index_pipeline.orchestration.internals import does_not_fit

    raise does_not_fit(f"its storage classes ({error})") from None

__all__ = ["ProjectStorage"]
