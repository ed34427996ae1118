"""`vc-index ui`."""

import os
import signal
import socket
import sys
from argparse import Namespace

from vc_index_pipeline.cli.printing import show
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.orchestration.home import prepare_home
from vc_index_pipeline.project import Project, bundled
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.load import load_config

HOST = "127.0.0.1"


def main(project: Project, arguments: Namespace) -> None:
    project.require()
    load_exchange(load_config(project).settings.calendar)  # a clear message here beats a broken code location
    try:
        socket.create_server((HOST, arguments.port)).close()
    except OSError as error:
        raise InputError(
            f"Port {arguments.port} is not free ({error.strerror}). Choose another with --port."
        ) from None
    home = prepare_home(project)
    show(f"Starting the Dagster UI at http://{HOST}:{arguments.port}. Ctrl-C stops it.")
    # A shell starts a background job with SIGINT ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.chdir(home)
    options = ["--workspace", str(bundled("workspace.yaml")), "--host", HOST, "--port", str(arguments.port)]
    # Dagster would greet the user with a warning that recommends a tool which we do not need.
    quiet = "ignore:Function `dev_command`"
    os.execv(sys.executable, [sys.executable, "-W", quiet, "-m", "dagster", "dev", *options])
