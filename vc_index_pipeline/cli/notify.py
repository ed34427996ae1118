"""`vc-index notify`: sends a test message."""

from argparse import Namespace

from vc_index_pipeline.cli.printing import show
from vc_index_pipeline.delivery import notifications, sending
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project

_BODY = (
    "This is a test, and there is nothing to do. Holds, proposed restatements, late vendors, failures and "
    "new pro formas will be told here."
)


def main(project: Project, arguments: Namespace) -> None:
    if not sending.is_set():
        raise InputError(f"Set {sending.VARIABLE} to one or more Apprise URLs, with spaces between them.")
    outcomes = sending.send(notifications.titled(project, "A test message"), _BODY, "info")
    for place in (place for place, problem in outcomes.items() if not problem):
        show(f"Sent a test message to address {place} of {sending.VARIABLE}.")
    if problems := "; ".join(filter(None, outcomes.values())):
        raise VcIndexError(f"The test message was not sent: {problems}. Check the URL.")
