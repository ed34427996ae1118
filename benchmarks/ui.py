"""A backfill of every asset and priced day, launched with the request that the Dagster UI's button sends."""

import re
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import requests

from benchmarks.measuring import Usage
from vc_index_pipeline import daily_partitions
from vc_index_pipeline.publication.steps import STEPS

LAUNCH = """mutation($assets: [AssetKeyInput!], $days: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $assets, partitionNames: $days}) {
        ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
STATUS = """query($id: String!) {
    partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } } }"""
PATIENCE_SECONDS = 3600


def _until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("The Dagster UI did not finish.")
        time.sleep(0.5)


def _largest_process(session: int) -> float:
    """Peak resident gigabytes of the largest process in a session. Linux only; elsewhere 0."""
    peaks = [0]
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            if int((folder / "stat").read_text().rpartition(")")[2].split()[3]) == session:
                peaks.append(int((folder / "status").read_text().split("VmHWM:")[1].split()[0]))
    return max(peaks) * 1024 / 1e9


def backfill(project: Path, last_day: date) -> Usage:
    """From the request until the backfill shows as succeeded. The UI is already running."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    days = [day for day in daily_partitions(project).get_partition_keys() if day <= str(last_day)]
    log, web = project / "ui.log", requests.Session()
    web.trust_env = False
    command = [
        sys.executable,
        "-m",
        "vc_index_pipeline",
        "ui",
        "--project",
        str(project),
        "--port",
        str(port),
    ]

    def ask(query: str, **variables: object) -> Any:
        reply = web.post(
            f"http://127.0.0.1:{port}/graphql", json={"query": query, "variables": variables}, timeout=600
        )
        return next(iter(reply.json()["data"].values()))

    with log.open("w") as output:
        server = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
    try:
        _until(lambda: "Serving dagster-webserver" in log.read_text() or server.poll() is not None)
        time.sleep(3)
        started, peaks = time.perf_counter(), []
        assets = [{"path": [asset]} for own in STEPS.values() for asset in own]
        launched = ask(LAUNCH, assets=assets, days=days)

        def finished() -> bool:
            peaks.append(_largest_process(server.pid))
            return bool(re.search("with status BulkActionStatus.(?!REQUESTED)", log.read_text()))

        _until(finished)
        seconds = time.perf_counter() - started
        if ask(STATUS, id=launched["backfillId"])["status"] != "COMPLETED_SUCCESS":
            sys.exit(f"The backfill did not succeed:\n{log.read_text()[-3000:]}")
        return Usage(seconds, max(peaks), log.read_text())
    finally:
        server.terminate()
        server.wait()
