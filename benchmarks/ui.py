"""A backfill of every asset and priced day, launched with the request that the Dagster UI's button sends.

`python -m benchmarks.ui PROJECT` backfills a project that has only feeds, and times its pages in Chromium.
"""

import re
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, Self

import requests

from benchmarks.measuring import Row, Usage
from vc_index_pipeline import daily_partitions
from vc_index_pipeline.publication.steps import STEPS

LAUNCH = """mutation($assets: [AssetKeyInput!], $days: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $assets, partitionNames: $days}) {
        ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
STATUS = """query($id: String!) {
    partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } } }"""
RUNS = "{ runsOrError { ... on Runs { results { id } } } }"
EVENTS = """query($id: ID!, $after: String) { logsForRun(runId: $id, afterCursor: $after) {
    ... on EventConnection { cursor hasMore events { __typename } } } }"""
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


class Server:
    """`vc-index ui`, for as long as the `with` block lasts."""

    def __init__(self, project: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.project, self.home, self.log = project, f"http://127.0.0.1:{port}", project / "ui.log"
        arguments = ["-m", "vc_index_pipeline", "ui", "--project", str(project), "--port", str(port)]
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, *arguments], stdout=output, stderr=output, start_new_session=True
            )

    def __enter__(self) -> Self:
        _until(lambda: "Serving dagster-webserver" in self.log.read_text() or self.process.poll() is not None)
        time.sleep(3)
        return self

    def __exit__(self, *error: object) -> None:
        self.process.terminate()
        self.process.wait()

    def ask(self, query: str, **variables: object) -> Any:
        with requests.Session() as web:
            web.trust_env = False
            reply = web.post(
                f"{self.home}/graphql", json={"query": query, "variables": variables}, timeout=600
            )
        return next(iter(reply.json()["data"].values()))

    def backfill(self, last_day: date) -> tuple[str, Usage]:
        """Its id, and what it took from the request until it shows as succeeded."""
        days = [day for day in daily_partitions(self.project).get_partition_keys() if day <= str(last_day)]
        started, peaks = time.perf_counter(), []
        assets = [{"path": [asset]} for of_step in STEPS.values() for asset in of_step]
        backfill_id = self.ask(LAUNCH, assets=assets, days=days)["backfillId"]

        def finished() -> bool:
            peaks.append(_largest_process(self.process.pid))
            return bool(re.search("with status BulkActionStatus.(?!REQUESTED)", self.log.read_text()))

        _until(finished)
        seconds = time.perf_counter() - started
        if self.ask(STATUS, id=backfill_id)["status"] != "COMPLETED_SUCCESS":
            sys.exit(f"The backfill did not succeed:\n{self.log.read_text()[-3000:]}")
        return backfill_id, Usage(seconds, max(peaks), self.log.read_text())


def backfill(project: Path, last_day: date) -> Usage:
    """The UI is already running when the clock starts."""
    with Server(project) as server:
        return server.backfill(last_day)[1]


def pages(project: Path) -> Iterator[Row]:
    """Backfills every partition, and times each page from its request until it shows the result."""
    from playwright.sync_api import sync_playwright

    from vc_index_pipeline_tests.support import CHROMIUM_FLAGS, chromium

    with Server(project) as server, sync_playwright() as playwright:
        backfill_id, usage = server.backfill(date.max)
        days = len(daily_partitions(project).get_partition_keys())
        yield Row(f"backfill from the UI, {days:,} partitions", f"{usage.seconds:.1f} s")
        run_id = server.ask(RUNS)["results"][-1]["id"]
        browser = playwright.chromium.launch(executable_path=chromium(), args=CHROMIUM_FLAGS)
        for measure, path, text in (
            ("the backfill's page", f"/runs/b/{backfill_id}", "100% completed"),
            ("the asset `index_status`", "/assets/index_status", "open_holds"),
            ("its run's page, until every step shows", f"/runs/{run_id}", f"Succeeded ({len(STEPS) + 1})"),
        ):
            page = browser.new_page(base_url=server.home, viewport={"width": 1500, "height": 1200})
            page.route(lambda url: not url.startswith(server.home), lambda route: route.abort())
            page.set_default_timeout(PATIENCE_SECONDS * 1000)
            started = time.perf_counter()
            page.goto(path)
            page.get_by_text(text).first.wait_for()
            yield Row(measure, f"{time.perf_counter() - started:.1f} s")
            page.close()
        started = time.perf_counter()
        yield Row(
            f"the server alone, sending that run's {_events(server, run_id):,} events",
            f"{time.perf_counter() - started:.1f} s",
        )


def _events(server: Server, run_id: str) -> int:
    count, reply = 0, {"cursor": None, "hasMore": True}
    while reply["hasMore"]:
        reply = server.ask(EVENTS, id=run_id, after=reply["cursor"])
        count += len(reply["events"])
    return count


if __name__ == "__main__":
    for row in pages(Path(sys.argv[1]).resolve()):
        print(row, flush=True)
