"""`vc-index deliver`, and what follows every command that publishes: notifications, then delivery."""

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vc_index_pipeline.cli.printing import progress, show
from vc_index_pipeline.delivery import notifications
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config


def warn(message: str) -> None:
    progress(f"warning: {message}")


@contextmanager
def _telling_of_failure(project: Project) -> Iterator[None]:
    try:
        yield
    except VcIndexError as error:
        notifications.tell_failure(project, "delivery", str(error), warn)
        raise


def deliver_in_dagster(project: Project, dagster_home: Path | None, key_prefix: str | None) -> None:
    """Delivers as a step that Dagster records."""
    from vc_index_pipeline.orchestration import delivery, launch, namespace

    names = namespace.Namespace(
        project, load_config(project), namespace.prefix_parts(key_prefix), pooled=False
    )
    with _telling_of_failure(project), launch.open_instance(project, dagster_home) as instance:
        delivery.launch_delivery(instance, names, progress)


def _deliver(project: Project) -> int:
    from vc_index_pipeline.delivery.copying import deliver  # Few commands need fsspec.

    with _telling_of_failure(project):
        copied = deliver(project, load_config(project).settings, progress)
    notifications.note_success(project, "delivery", warn)
    return copied


def deliver_and_notify(project: Project) -> None:
    """For after a decision, once the warehouse is closed. It raises only if the delivery fails."""
    notifications.tell_standing(project, time.time(), warn)
    if load_config(project).settings.publication.deliver_to:
        _deliver(project)


def main(project: Project, arguments: Namespace) -> None:
    project.require()
    if not load_config(project).settings.publication.deliver_to:
        raise InputError(
            "There is nowhere to deliver to. Set deliver_to under [publication] in vc_index.toml."
        )
    if not _deliver(project):
        show("Nothing is new.")
