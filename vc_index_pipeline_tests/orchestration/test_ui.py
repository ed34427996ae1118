"""Drives the real Dagster UI, served by `vc-index ui`, in headless Chromium."""

import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager
from datetime import datetime, timedelta

import dagster as dg
import pytest
from dagster_graphql import DagsterGraphQLClient

from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.settings.calendar import last_closed_day, load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.warehouse.lock import writer_lock
from vc_index_pipeline_tests.dagster_state import run_statuses
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import HEADER, SETTINGS

PATIENCE = 180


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


@pytest.mark.filterwarnings("ignore:Using variable_values")
def test_a_backfill_from_the_ui_beside_a_scheduled_run(folder, browser, tmp_path):
    from playwright.sync_api import expect

    last = last_closed_day(CalendarSettings())
    days = load_exchange(CalendarSettings()).calendar.between(last - timedelta(days=200), last)
    folder.settings(f"calendar.first_partition = {days[0]}\n{SETTINGS}")
    rows = (f"{day},{vendor},A,{100 + n}\n" for n, day in enumerate(days) for vendor in ("north", "south"))
    folder.write("feeds/vendor_prices.csv", HEADER + "".join(rows))
    assert folder.cli("run", "--to", days[4]).returncode == 0

    with serving(folder) as (port, log):
        home = f"http://127.0.0.1:{port}"
        page = browser.new_page(base_url=home, viewport={"width": 1500, "height": 1000})
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=60_000)

        def look(name):
            page.screenshot(path=f"{os.environ.get('SCREENSHOTS', tmp_path)}/{name}.png")

        with writer_lock(folder.project, "the test", 0, silent):  # so that both runs are under way at once
            page.goto("/asset-groups")
            page.get_by_role("button", name="Materialize all").click()
            page.get_by_role("button", name="Show all partitions").click()
            page.get_by_role("button", name="All", exact=True).click()
            page.get_by_role("button", name="Launch backfill").click()
            link = page.get_by_role("link", name="View", exact=True).get_attribute("href")
            page.goto("about:blank")
            launch_as_scheduled(folder, port, last)
            until(lambda: log.read_text().count("which is held by the test") == 2)
        until(lambda: run_statuses(folder) == ["SUCCESS"] * 4 and "COMPLETED_SUCCESS" in log.read_text())

        page.goto(link)
        expect(page.get_by_text("100% completed")).to_have_count(13)
        expect(page.get_by_text("Succeeded", exact=True)).to_have_count(3)  # the status, and two columns
        look("backfill")
        page.goto("/runs")
        expect(page.get_by_text("Success", exact=True)).to_have_count(3)
        look("runs")
        page.goto("/assets/published_levels?view=partitions")
        expect(page.get_by_text(f"Materialized ({len(days)})")).to_be_visible()
        expect(page.get_by_text("Missing (0)")).to_be_visible()
        look("partitions")
        page.goto("/assets/index_levels")
        page.get_by_role("button", name=re.compile("Plots")).click()
        page.locator("canvas").last.scroll_into_view_if_needed()
        expect(page.get_by_text("pair", exact=True).first).to_be_visible()
        look("plots")

    # One company, which rises by 1 a day from its price at the first review.
    published = folder.rows("select date, level, version from published_levels order by date")
    start = days.index(published[0][0])
    assert [(day, version) for day, _, version in published] == [(day, 1) for day in days[start:]]
    assert abs(published[-1][1] - 1000 * (99 + len(days)) / (100 + start)) < 0.006
