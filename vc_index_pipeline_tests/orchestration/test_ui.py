"""A data engineer's day in the real Dagster UI: in headless Chromium, and through the pages' own requests.

The parts share one server, and each starts where the last left off. The index `pair` has one member, A,
whose price starts at 100 and rises by 1 a day. So its level is 1000 times A's price over its first.
"""

import json
import os
import re
from datetime import datetime, timedelta

import dagster as dg
import pandas as pd
import pytest

from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.orchestration.home import prepare_home
from vc_index_pipeline.settings.calendar import last_closed_day, load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.warehouse.lock import writer_lock
from vc_index_pipeline_tests.orchestration.dagster_ui import PATIENCE, serving, until
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import HEADER, SETTINGS, versions

# No step prints, so this sends the steps' log to stdout, for Dagster to capture.
LOG_TO_STDOUT = """
python_logs:
  dagster_handler_config:
    handlers:
      printed: {class: logging.StreamHandler, level: INFO, stream: "ext://sys.stdout"}
"""
CALENDAR, NEW_YORK = load_exchange(CalendarSettings())
TODAY = last_closed_day(CalendarSettings())
# The last two days come later, so the first backfill has days that wait for prices.
*DAYS, HELD_DAY, RELEASED_DAY, _ = CALENDAR.between(TODAY - timedelta(days=200), TODAY)


def prices(by_day):
    return HEADER + "".join(f"{day},{v},A,{price}\n" for day, price in by_day for v in ("north", "south"))


class Day:
    def __init__(self, folder, ui, page, expect, screenshots):
        self.folder, self.ui, self.page, self.expect, self.screenshots = folder, ui, page, expect, screenshots

    def look(self, name):
        self.page.screenshot(path=f"{self.screenshots}/{name}.png")

    def level_at(self, price):
        ((first,),) = self.folder.rows("select min(date) from published_levels")
        return round(1000 * price / (100 + DAYS.index(first)), 2)

    def standing(self):
        (row,) = map(json.loads, self.ui.metadata("index_status")["indexes"]["records"])
        return row["published_day"], row["level"], row["status"]

    def materialize_all_beside_a_scheduled_run(self):
        page, ui = self.page, self.ui
        repository = build_definitions(self.folder.project).get_repository_def()
        evening = datetime.fromisoformat(f"{DAYS[-1]} 19:00").replace(tzinfo=NEW_YORK)
        context = dg.build_schedule_context(scheduled_execution_time=evening, repository_def=repository)
        (request,) = repository.get_schedule_def("daily").evaluate_tick(context).run_requests
        with writer_lock(self.folder.project, "the test", 0, silent):  # so that both are under way at once
            page.goto("/asset-groups")
            page.get_by_role("button", name="Materialize all").click()
            page.get_by_role("button", name="Show all partitions").click()
            page.get_by_role("dialog").get_by_role("button", name="All", exact=True).click()
            page.get_by_role("button", name="Launch backfill").click()
            self.backfill_page = page.get_by_role("link", name="View", exact=True).get_attribute("href")
            page.goto("about:blank")
            ui.start("calculate_indexes", request.tags)
            waiting = r"(\S+) - raw_feeds - Waiting for the"
            until(lambda: len(set(re.findall(waiting, ui.log.read_text()))) == 2)
        until(lambda: all(run["status"] in ("SUCCESS", "FAILURE") for run in ui.runs()))
        assert {run["status"] for run in ui.runs()} == {"SUCCESS"}
        self.partitions = ui.asset("published_levels", "partitionKeys")["partitionKeys"]
        assert self.partitions[0] == str(DAYS[0])
        for asset in ("raw_feeds", "published_levels"):
            assert "waiting for prices" in ui.metadata(asset, HELD_DAY)["status"]
        published = self.folder.rows("select date, version from published_levels order by date")
        assert published == [(day, 1) for day in DAYS[DAYS.index(published[0][0]) :]]
        assert versions(self.folder, DAYS[-1]) == [self.level_at(99 + len(DAYS))]

    def open_that_run(self):
        page, expect = self.page, self.expect
        backfilled = next(run for run in self.ui.runs() if run["jobName"] != "calculate_indexes")
        page.goto(f"/runs/{backfilled['id']}")
        # The stage `indexes` is the step `calculate`.
        steps = [stage.name.replace("indexes", "calculate") for stage in STAGES]
        steps += ["checks", "published_levels", "pro_forma_files"]
        page.get_by_text(f"Succeeded ({len(steps)})").click()
        listed = page.get_by_text(f"Succeeded ({len(steps)})").locator("xpath=../following-sibling::*[1]")
        for step in steps:
            expect(listed).to_contain_text(step)
        self.look("steps")
        page.get_by_role("button", name="stdout").click()
        page.get_by_role("combobox", name="Select a step").click()
        page.get_by_role("menuitem", name="pid:").click()  # The steps share a process, and so its output.
        expect(page.get_by_role("code")).to_contain_text(re.compile(r"consolidated_prices: [\d,]+ rows"))

        page.goto("/assets/published_levels?view=partitions")
        weekdays = len(pd.bdate_range(DAYS[0], self.partitions[-1]))  # A holiday is a partition too.
        expect(page.get_by_text(f"Materialized ({weekdays})")).to_be_visible()
        expect(page.get_by_text("Failed (0)")).to_be_visible()
        page.goto("/assets/index_levels")
        page.get_by_role("button", name=re.compile("Plots")).click()
        page.locator("canvas").last.scroll_into_view_if_needed()
        expect(page.get_by_text("pair", exact=True).first).to_be_visible()

    def find_the_level_the_members_and_the_report(self):
        page, expect = self.page, self.expect
        page.goto("/assets/index_status")
        expect(page.get_by_text(f"{self.level_at(99 + len(DAYS)):,.2f}", exact=True)).to_be_visible()
        expect(page.get_by_text("members of pair")).to_be_visible()
        expect(page.get_by_text("100.00%", exact=True)).to_be_visible()
        self.look("status")
        with page.expect_popup() as opened:
            page.get_by_role("link", name="report.html").click()
        expect(opened.value.locator("body")).to_contain_text("pair")
        address = opened.value.url
        opened.value.close()
        page.goto("about:blank")
        assert self.ui.web.get(address.replace("report.html", "levels.csv"), timeout=60).status_code == 404
        # The backfill's second run, of the assets without partitions.
        until(lambda: [run["status"] for run in self.ui.runs()] == ["SUCCESS"] * 3)

    def correct_a_day_and_rerun_an_old_one(self):
        price = 99 + len(DAYS)
        self.folder.write("feeds/vendor_prices/fix.csv", prices([(DAYS[-1], price + 1)]))
        run, status = self.ui.run_day(DAYS[-40])
        before, after = f"{self.level_at(price):,.2f}", f"{self.level_at(price + 1):,.2f}"
        assert (status, self.standing()) == ("SUCCESS", (str(DAYS[-1]), after, "published"))
        assert f"on {DAYS[-1]}, from {before} to {after}" in self.ui.messages(run, "published_levels")
        assert "Read feeds/vendor_prices/fix.csv: 2 rows" in self.ui.messages(run, "raw_feeds")
        assert "nothing_left_stale" in self.ui.messages(run, "checks")
        assert "report.html" in self.ui.messages(run, "report")

    def read_a_hold_mend_it_and_re_execute(self):
        page, ui, price, before = self.page, self.ui, 100 + len(DAYS), self.standing()
        self.folder.write("feeds/vendor_prices/held.csv", prices([(HELD_DAY, price * 100)]))
        run, status = ui.run_day(HELD_DAY)
        assert (status, self.standing()) == ("FAILURE", (*before[:2], f"held from {HELD_DAY}"))
        page.goto("/assets/index_status")
        hold = page.get_by_role("cell").filter(has_text="Hold 1:")
        self.expect(hold).to_contain_text("release_hold")
        self.look("hold")
        assert "cents" in "".join(hold.inner_text().strip().splitlines()[:5])
        blocks = [block.strip().splitlines() for block in hold.locator("pre").all_inner_texts()]
        header, *rows = next(lines for lines in blocks if lines[0].startswith("date,company_id,action"))
        assert rows and all(row.startswith(f"{HELD_DAY},A,") for row in rows)
        assert {row.count(",") for row in rows} == {header.count(",")}
        page.goto("about:blank")

        self.folder.write("feeds/vendor_prices/held.csv", prices([(HELD_DAY, price + 2)]))
        run, status = ui.re_execute_from_failure(run)
        level = f"{self.level_at(price + 2):,.2f}"
        assert (status, self.standing()) == ("SUCCESS", (str(HELD_DAY), level, "published"))
        assert f"pair, {HELD_DAY}, at {level}" in ui.messages(run, "published_levels")
        self.is_all_clear(HELD_DAY)

    def release_a_hold(self):
        ui, price = self.ui, 1000 + 10 * len(DAYS)
        self.folder.write("feeds/vendor_prices/real.csv", prices([(RELEASED_DAY, price)]))
        assert ui.run_day(TODAY)[1] == "FAILURE"  # as the sensor would, though today has no prices
        assert ui.failed_days("published_levels") == 1
        assert ui.checks("published_levels")["no_level_held"] == "FAILED"
        ops = {"release": {"config": {"hold_id": 2, "reason": "a new round"}}}
        assert ui.finished(ui.start("release_hold", ops=ops))[1] == "SUCCESS"
        assert self.standing() == (str(RELEASED_DAY), f"{self.level_at(price):,.2f}", "published")
        self.is_all_clear(RELEASED_DAY)

    def is_all_clear(self, day):
        ui = self.ui
        assert [ui.failed_days(asset) for asset in ("raw_feeds", "published_levels")] == [0, 0]
        assert ui.checks("published_levels")["no_level_held"] == "SUCCEEDED"
        assert "status" not in ui.metadata("published_levels", day)  # It no longer waits.
        assert (ui.metadata("index_status")["open_holds"], ui.metadata("report")["last_day"]) == (0, str(day))
        report = (self.folder.project.output / "report.html").read_text(encoding="utf-8")
        assert not re.search(r"Hold \d", report)

    def see_the_backfill_succeed(self):
        until(lambda: "with status BulkActionStatus.COMPLETED" in self.ui.log.read_text())
        self.page.goto(self.backfill_page)
        assets = build_definitions(self.folder.project).resolve_all_asset_keys()
        self.expect(self.page.get_by_text("100% completed")).to_have_count(len(assets))
        # the status, a column, and the four assets without partitions
        self.expect(self.page.get_by_text("Succeeded", exact=True)).to_have_count(6)


@pytest.mark.slow
def test_a_days_work_in_the_ui(folder, browser, tmp_path):
    from playwright.sync_api import expect

    folder.settings(SETTINGS)
    folder.write("feeds/vendor_prices.csv", prices(zip(DAYS, range(100, 1000), strict=False)))
    with (prepare_home(folder.project) / "dagster.yaml").open("a") as settings:
        settings.write(LOG_TO_STDOUT)
    with serving(folder) as ui:
        page = browser.new_page(base_url=ui.home, viewport={"width": 1500, "height": 1800})
        page.context.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=120_000)
        day = Day(folder, ui, page, expect, os.environ.get("SCREENSHOTS", tmp_path))
        day.materialize_all_beside_a_scheduled_run()
        day.open_that_run()
        day.find_the_level_the_members_and_the_report()
        day.correct_a_day_and_rerun_an_old_one()
        day.read_a_hold_mend_it_and_re_execute()
        day.release_a_hold()
        day.see_the_backfill_succeed()
