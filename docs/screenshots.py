"""Renews the pictures in docs/images from a new demo: `python -m docs.screenshots`. It needs Chromium."""

import argparse
import re
import socket
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, sync_playwright

from examples.own_deployment.servers import running
from vc_index_pipeline_tests.support import CHROMIUM_FLAGS, Folder, chromium


def report(browser: Browser, demo: Folder, target: Path) -> None:
    """The report's first screen."""
    page = browser.new_page(viewport={"width": 1240, "height": 1240})
    page.goto((demo.project.output / "report.html").as_uri())
    page.locator(".growth .trace").first.wait_for(state="attached")
    page.wait_for_timeout(2000)
    page.screenshot(path=target)


def gantt_chart(browser: Browser, demo: Folder, target: Path) -> None:
    """A run over the demo's last month in the Dagster UI, with a bar for each step.

    The demo's own run has an event for each asset and day of twelve years, so its page is slow to load.
    """
    subprocess.run(demo.command("run", "--from", date.today() - timedelta(days=30)), check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    home, log = f"http://127.0.0.1:{port}", demo.root / "ui.log"
    log.unlink(missing_ok=True)
    with running(demo.command("ui", "--port", port), log) as server:
        while "Serving dagster-webserver" not in log.read_text():
            if server.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.5)
        page = browser.new_page(base_url=home, viewport={"width": 1600, "height": 780})
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.set_default_timeout(180_000)
        found = page.request.post(
            "/graphql", data={"query": "{ runsOrError { ... on Runs { results { id } } } }"}
        )
        page.goto(f"/runs/{found.json()['data']['runsOrError']['results'][0]['id']}")
        page.get_by_role("button", name="Hide navigation").click()
        page.get_by_role("button", name="expand_arrows").first.click()  # the chart, without the log
        heading = page.get_by_text(re.compile(r"Succeeded \([1-9]"))
        heading.wait_for()
        page.wait_for_timeout(3000)
        if not page.get_by_text("liquidity_scores", exact=True).last.is_visible():
            heading.click()  # This lists the names that short bars have no room for.
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)
        page.screenshot(path=target)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m docs.screenshots", description=__doc__)
    parser.add_argument("--project", type=Path, help="a demo that has been calculated; default: a new one")
    parser.add_argument("--images", type=Path, default=Path(__file__).with_name("images"))
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        demo = Folder(arguments.project or Path(scratch, "demo"))
        if not arguments.project:
            subprocess.run(demo.command("demo"), check=True)
        browser = playwright.chromium.launch(executable_path=chromium(), args=CHROMIUM_FLAGS)
        report(browser, demo, arguments.images / "report.png")
        gantt_chart(browser, demo, arguments.images / "dagster.png")


if __name__ == "__main__":
    main()
