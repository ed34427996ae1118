"""Drives the real Dagster UI, served by `vc-index ui`, in headless Chromium."""

import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager
from datetime import datetime, timedelta

import dagster as dg
import pandas as pd
import pytest
import requests
from dagster_graphql import DagsterGraphQLClient

from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.orchestration.home import dagster_home
from vc_index_pipeline.settings.calendar import last_closed_day, load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.warehouse.lock import writer_lock
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import HEADER, SETTINGS

PATIENCE = 300  # Dagster looks at a backfill every 30 seconds, and no setting changes that.
# No step prints, so this sends the steps' log to stdout, for Dagster to capture.
LOG_TO_STDOUT = """
python_logs:
  dagster_handler_config:
    handlers:
      printed: {class: logging.StreamHandler, level: INFO, stream: "ext://sys.stdout"}
"""


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


@contextmanager
def serving(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    log = folder.root / "ui.log"
    with log.open("w") as output:
        server = subprocess.Popen(folder.command("ui", "--port", port), stdout=output, stderr=output)
    try:
        until(lambda: "Serving dagster-webserver" in log.read_text() or server.poll() is not None)
        assert server.poll() is None, log.read_text()
        yield port, log
    finally:
        server.terminate()
        server.wait(PATIENCE)


def launch_as_scheduled(folder, port, day):
    repository = build_definitions(folder.project).get_repository_def()
    evening = datetime.fromisoformat(f"{day} 19:00").replace(
        tzinfo=load_exchange(CalendarSettings()).timezone
    )
    context = dg.build_schedule_context(scheduled_execution_time=evening, repository_def=repository)
    (request,) = repository.get_schedule_def("daily").evaluate_tick(context).run_requests
    DagsterGraphQLClient("127.0.0.1", port).submit_job_execution("calculate_indexes", tags=request.tags)


def runs(port):
    """Every run, oldest first."""
    with requests.Session() as web:
        web.trust_env = False
        query = "{ runsOrError { ... on Runs { results { id status jobName } } } }"
        reply = web.post(f"http://127.0.0.1:{port}/graphql", json={"query": query}, timeout=PATIENCE)
    return reply.json()["data"]["runsOrError"]["results"][::-1]


def priced_days():
    """About 200 calendar days. They end before today's partition, and not on the eve of a holiday."""
    last = last_closed_day(CalendarSettings())
    days = load_exchange(CalendarSettings()).calendar.between(last - timedelta(days=200), last)
    while len(pd.bdate_range(days[-2], days[-1])) > 2:
        days = days[:-1]
    return days[:-1]


def launch_backfill(page, days):
    """Launches every asset over these days, and gives the address of the backfill's page."""
    page.goto("/asset-groups")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_role("button", name="Show all partitions").click()
    selection = page.get_by_role("dialog").get_by_role("textbox").first
    selection.fill(f"[{days[0]}...{days[-1]}]")
    selection.press("Enter")
    page.get_by_role("button", name="Launch backfill").click()
    return page.get_by_role("link", name="View", exact=True).get_attribute("href")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Using variable_values")
def test_a_backfill_from_the_ui_beside_a_scheduled_run(folder, browser, tmp_path):
    from playwright.sync_api import expect

    days = priced_days()
    folder.settings(f"calendar.first_partition = {days[0]}\n{SETTINGS}")
    rows = (f"{day},{vendor},A,{100 + n}\n" for n, day in enumerate(days) for vendor in ("north", "south"))
    folder.write("feeds/vendor_prices.csv", HEADER + "".join(rows))
    assert folder.cli("run", "--to", days[4]).returncode == 0
    with (dagster_home(folder.project) / "dagster.yaml").open("a") as settings:
        settings.write(LOG_TO_STDOUT)
    assets = build_definitions(folder.project).resolve_all_asset_keys()

    with serving(folder) as (port, log):
        home = f"http://127.0.0.1:{port}"
        page = browser.new_page(base_url=home, viewport={"width": 1500, "height": 1800})
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=120_000)

        def look(name):
            page.screenshot(path=f"{os.environ.get('SCREENSHOTS', tmp_path)}/{name}.png")

        with writer_lock(folder.project, "the test", 0, silent):  # so that both runs are under way at once
            backfill_page = launch_backfill(page, days)
            page.goto("about:blank")
            launch_as_scheduled(folder, port, days[-1])
            until(lambda: len(set(re.findall(r"(\S+) - raw_feeds - Waiting for the", log.read_text()))) == 2)
        until(lambda: all(run["status"] in ("SUCCESS", "FAILURE") for run in runs(port)))
        assert {run["status"] for run in runs(port)} == {"SUCCESS"}

        backfilled = next(run for run in runs(port) if run["jobName"] != "calculate_indexes")
        page.goto(f"/runs/{backfilled['id']}")
        # The stage `indexes` is the step `calculate`.
        steps = [stage.name.replace("indexes", "calculate") for stage in STAGES]
        steps += ["checks", "published_levels", "pro_forma_files"]
        page.get_by_text(f"Succeeded ({len(steps)})").click()
        listed = page.get_by_text(f"Succeeded ({len(steps)})").locator("xpath=../following-sibling::*[1]")
        for step in steps:
            expect(listed).to_contain_text(step)
        look("steps")
        page.get_by_role("button", name="stdout").click()
        page.get_by_role("combobox", name="Select a step").click()
        page.get_by_role("menuitem", name="pid:").click()  # The steps share a process, and so its output.
        expect(page.get_by_role("code")).to_contain_text(re.compile(r"consolidated_prices: [\d,]+ rows"))
        look("stdout")

        page.goto("/assets/published_levels?view=partitions")
        weekdays = len(pd.bdate_range(days[0], days[-1]))  # A holiday is a partition too.
        expect(page.get_by_text(f"Materialized ({weekdays})")).to_be_visible()
        expect(page.get_by_text("Failed (0)")).to_be_visible()
        look("partitions")
        page.goto("/assets/index_levels")
        page.get_by_role("button", name=re.compile("Plots")).click()
        page.locator("canvas").last.scroll_into_view_if_needed()
        expect(page.get_by_text("pair", exact=True).first).to_be_visible()
        look("plots")

        page.goto("about:blank")
        until(lambda: "with status BulkActionStatus.COMPLETED" in log.read_text())
        page.goto(backfill_page)
        expect(page.get_by_text("100% completed")).to_have_count(len(assets))
        expect(page.get_by_text("Succeeded", exact=True)).to_have_count(3)  # the status, and two columns
        look("backfill")
        # The command's run, the scheduled one, and the backfill's two: its days, and then the report.
        assert [run["status"] for run in runs(port)] == ["SUCCESS"] * 4

    # One company, which rises by 1 a day from its price at the first review.
    published = folder.rows("select date, level, version from published_levels order by date")
    start = days.index(published[0][0])
    assert [(day, version) for day, _, version in published] == [(day, 1) for day in days[start:]]
    assert abs(published[-1][1] - 1000 * (99 + len(days)) / (100 + start)) < 0.006
