"""`vc-index ui`, and how the other commands keep it true."""

import os
import runpy
import signal
import socket
import sys
import warnings
from argparse import Namespace

from vc_index_pipeline.cli.printing import progress, show
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.orchestration import first_partition
from vc_index_pipeline.orchestration.home import prepare_home
from vc_index_pipeline.orchestration.report_server import serve_report
from vc_index_pipeline.project import REPORT_URL_VARIABLE, Project, bundled
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.stage import Inputs

HOST = "127.0.0.1"


def tell_dagster(project: Project, inputs: Inputs) -> None:
    """After a decision, brings the project's own Dagster instance up to date, if it has one."""
    if not (project.dagster_home / "dagster.yaml").exists():
        return
    from vc_index_pipeline.orchestration import launch  # Dagster takes a second to import.

    try:
        launch.report_state(project, inputs)
    except (VcIndexError, OSError) as error:
        progress(f"warning: the Dagster UI will show this after the next run. {error}")


def main(project: Project, arguments: Namespace) -> None:
    project.require()
    config = load_config(project)
    load_exchange(config.settings.calendar)  # a clear message here beats a broken code location
    try:
        socket.create_server((HOST, arguments.port)).close()
    except OSError as error:
        raise InputError(
            f"Port {arguments.port} is not free ({error.strerror}). Choose another with --port."
        ) from None
    first_partition.note_from_feeds(project, config)
    home = prepare_home(project)
    if not os.environ.get(REPORT_URL_VARIABLE):
        os.environ[REPORT_URL_VARIABLE] = serve_report(project, HOST, arguments.port)
    show(f"Starting the Dagster UI at http://{HOST}:{arguments.port}. Ctrl-C stops it.")
    show(f"The present state is at http://{HOST}:{arguments.port}/assets/index_status.")
    # A shell starts a background job with SIGINT ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(home)
    options = ["--workspace", str(bundled("workspace.yaml")), "--host", HOST, "--port", str(arguments.port)]
    # Dagster would greet the user with a warning that recommends a tool which we do not need.
    warnings.filterwarnings("ignore", "Function `dev_command`")
    sys.argv = ["dagster", "dev", *options]
    runpy.run_module("dagster", run_name="__main__")  # in this process, which also serves the report
