"""Each stage is a step, and what Dagster shows of it is true."""

import dataclasses

import dagster as dg
import pytest

from vc_index_pipeline import build_definitions
from vc_index_pipeline.stages import prices
from vc_index_pipeline_tests.dagster_state import (
    DONE,
    FAILED,
    QUIET,
    days,
    execute,
    failed_checks,
    failures,
    instance_of,
    partition_status,
    run_statuses,
)
from vc_index_pipeline_tests.two_companies import HEADER, business_days, correct, quotes, start, versions

pytestmark = pytest.mark.slow  # Each is one or more whole Dagster runs.
MONDAY, TUESDAY = "2024-04-08", "2024-04-09"


def test_released_names_stay(folder):
    definitions = build_definitions(folder.root)
    dg.Definitions.validate_loadable(definitions)
    specs = {spec.key.to_user_string(): spec for spec in definitions.resolve_all_asset_specs()}
    assert {name: spec.group_name for name, spec in specs.items()}.items() >= {
        "raw_feeds": "step_1_feeds",
        "gap_filled_prices": "step_2_prices",
        "consolidated_prices": "step_2_prices",
        "evaluated_prices": "step_2_prices",
        "price_alerts": "step_2_prices",
        "liquidity_factors": "step_3_liquidity",
        "liquidity_scores": "step_3_liquidity",
        "selections": "step_4_indexes",
        "index_constituents": "step_4_indexes",
        "index_levels": "step_4_indexes",
        "published_levels": "step_5_publication",
        "pro_forma_files": "step_5_publication",
        "report": "step_6_report",
    }.items()
    assert all(spec.description for spec in specs.values())
    assert "```sql" in specs["liquidity_factors"].description
    assert {job.name for job in definitions.jobs} >= {
        *("calculate_indexes", "issue_pro_forma", "list_restatements", "approve_restatement"),
        *("list_holds", "release_hold"),
    }
    assert {schedule.name for schedule in definitions.schedules} == {
        "daily",
        "pro_forma_third_friday_3_6_9_12",
        "pro_forma_month_end_2_5_8_11",
    }


@pytest.mark.parametrize(
    ("source", "schedule"), [("caplight", "daily_fetch"), ("nport", "daily_fetch_nport")]
)
def test_an_optional_fetch_comes_ahead_of_the_feeds(folder, source, schedule):
    folder.settings(f"{source}.asset = true")
    definitions = build_definitions(folder.root)
    dg.Definitions.validate_loadable(definitions)
    parents = definitions.resolve_asset_graph().get(dg.AssetKey("raw_feeds")).parent_keys
    assert parents == {dg.AssetKey(f"{source}_files")}
    assert definitions.resolve_schedule_def(schedule).cron_schedule == "0 18 * * *"


def test_the_daily_job_has_a_step_for_each_stage_and_refreshes_the_report(published):
    published.write("feeds/vendor_prices/monday.csv", quotes(MONDAY, a=11))
    result = execute(published, partition_key=MONDAY)
    steps = [event.step_key for event in result.get_step_success_events()]
    assert (steps[0], steps[-1]) == ("raw_feeds", "report")
    assert set(steps) >= {"gap_filled_prices", "consolidated_prices", "liquidity_scores", "published_levels"}
    (level,) = (m for m in result.asset_materializations_for_node("calculate") if "pair" in m.metadata)
    assert (level.partition, level.metadata["pair"].value) == (MONDAY, 1050)
    assert level.tags["dagster/data_version"]
    assert "1,050.00" in (published.root / "output/report.html").read_text(encoding="utf-8")


def test_one_partition_fills_the_hole_before_it_and_marks_no_day_that_waits(folder):
    start(folder).write("feeds/vendor_prices/north.csv", quotes(MONDAY, vendors=["north"]))
    result = execute(folder, partition_key=TUESDAY)
    assert result.success
    keys = ["2024-02-26", "2024-03-29", "2024-04-05", MONDAY, TUESDAY]  # with Good Friday
    assert partition_status(folder, "index_levels", keys) == [DONE] * 4 + [None]
    assert partition_status(folder, "published_levels", keys) == [DONE] * 3 + [None] * 2
    assert partition_status(folder, "pro_forma_files", keys) == [DONE] * 4 + [None]
    failed = failed_checks(result)
    # The alerts are for frozen quotes.
    assert failed.keys() == {"no_day_waiting", "prices_freshness", "levels_freshness", "no_price_alerts"}
    assert failed["no_day_waiting"].metadata["rows"].records[0].data["waiting_for"] == "south"

    ops = {"calculate": {"config": {"publish_incomplete": "south is down"}}}
    assert execute(folder, ops=ops, assets=["published_levels"], partition_key=MONDAY).success
    assert partition_status(folder, "published_levels", keys) == [DONE] * 4 + [None]


def test_a_range_past_the_last_prices_calculates_its_priced_days_and_says_why_not_the_rest(published):
    published.write("feeds/vendor_prices/monday.csv", quotes(MONDAY, a=11))
    result = execute(published, tags=days("2024-04-05", "2024-04-10"))
    assert (result.success, versions(published, MONDAY)) == (True, [1050])
    for asset in ("raw_feeds", "index_levels", "published_levels"):
        assert partition_status(published, asset, [MONDAY, TUESDAY, "2024-04-10"]) == [DONE, None, None]
    with instance_of(published) as instance:
        assert any("The prices end on 2024-04-08" in e.user_message for e in instance.all_logs(result.run_id))
        assert instance.get_run_by_id(result.run_id).tags.items() >= days("2024-04-05", "2024-04-10").items()


def test_a_step_without_its_input_fails_and_names_what_to_materialize(folder):
    result = execute(start(folder), assets=["index_levels"], partition_key="2024-04-05")
    assert (
        "indexes: No feeds have been read yet. Materialize raw_feeds first" in failures(result)["calculate"]
    )
    assert execute(folder, assets=["raw_feeds"], partition_key="2024-04-05").success
    result = execute(folder, assets=["consolidated_prices"], partition_key="2024-04-05")
    message = failures(result)["consolidated_prices"]
    assert "missing or stale from 2024-02-26 to 2024-04-05. Materialize gap_filled_prices" in message


def test_a_standing_check_reports_the_present_whatever_days_were_run(published):
    alerts = failed_checks(execute(published, assets=["price_alerts"], partition_key="2024-03-25"))
    assert alerts["no_price_alerts"].metadata["offending_rows"].value == 8  # 2 companies, 2 vendors, 2 months
    settings = (published.root / "vc_index.toml").read_text()
    published.settings(f"checks.alerts_reviewed_through = 2024-04-01\n{settings}")
    assert not failed_checks(execute(published, assets=["price_alerts"], partition_key="2024-03-25"))


def test_days_that_failed_on_a_bad_file_are_green_once_it_is_gone(published, vc_index):
    keys = business_days("2024-04-01", "2024-04-03")
    bad = published.write("feeds/vendor_prices/bad.csv", f"{HEADER}2024-04-02,north,A,lots\n")
    result = execute(published, tags=days(keys[0], keys[-1]))
    assert "raw_feeds: feeds/vendor_prices/bad.csv, row 2" in failures(result)["raw_feeds"]
    assert partition_status(published, "index_levels", keys) == [FAILED] * 3
    bad.unlink()
    assert "up to date" in vc_index(published, "run")[1]
    for asset in ("raw_feeds", "selections", "index_levels", "published_levels", "pro_forma_files"):
        assert partition_status(published, asset, keys) == [DONE] * 3


def test_rows_that_break_their_schema_block_the_run_and_are_not_committed(published, vc_index, monkeypatch):
    before = published.rows("from consolidated_prices order by all")
    keys = business_days("2024-04-03", "2024-04-05")
    honest = prices.run_filter
    with monkeypatch.context() as patch:
        patch.setattr(
            prices,
            "run_filter",
            lambda *a: dataclasses.replace(found := honest(*a), variance=found.variance * 0),
        )
        status, _, error = vc_index(published, "run", "--from", keys[1])
    assert (status, "consolidated_prices failed its schema check" in error) == (1, True)
    assert published.rows("from consolidated_prices order by all") == before
    assert partition_status(published, "gap_filled_prices", keys) == [DONE] * 3
    assert partition_status(published, "index_levels", keys) == [DONE, FAILED, FAILED]
    with instance_of(published) as instance:
        key = dg.AssetCheckKey(dg.AssetKey("consolidated_prices"), "consolidated_prices_schema")
        check = instance.get_latest_asset_check_evaluation_record(key).evaluation
    assert not check.passed
    assert check.metadata["rows"].records[0].data["company_id"] == "A"

    assert vc_index(published, "run")[0] == 0
    assert partition_status(published, "index_levels", keys) == [DONE] * 3
    assert "Nothing to calculate" in vc_index(published, "run")[1]
    assert run_statuses(published) == ["SUCCESS", "FAILURE", "SUCCESS"]


def test_checks_can_be_launched_without_their_assets(published):
    only_checks = dg.Definitions(
        jobs=[dg.define_asset_job("only_checks", dg.AssetSelection.all_asset_checks())]
    )
    definitions = dg.Definitions.merge(build_definitions(published.root), only_checks)
    result = execute(published, "only_checks", definitions=definitions)
    assert (result.success, result.get_asset_materialization_events()) == (True, [])
    passed = {check.check_name for check in result.get_asset_check_evaluations() if check.passed}
    assert passed >= {"index_levels_schema", "published_levels_schema", "no_level_held", "nothing_left_stale"}


def test_a_step_repeats_what_another_run_made_stale_since_its_turn(published):
    """Between two steps of this run, another takes in a correction."""

    @dg.success_hook
    def other_run(context):
        if context.op.name == "evaluated_prices":
            correct(published, "2024-04-05", 12)
            with published.inputs():
                pass

    job = build_definitions(published.root).resolve_job_def("calculate_indexes").with_hooks({other_run})
    with instance_of(published) as instance:
        assert job.execute_in_process(QUIET, instance=instance, partition_key="2024-04-05").success
    assert versions(published, "2024-04-05") == [1000, 1050]


def test_a_failed_review_fails_the_run_and_the_other_indexes_still_publish(folder):
    impossible = '[indexes.stuck]\nweighting.groups.each = { by = "company_id", max = 0.1 }\n'
    result = execute(start(folder, "2024-03-18", impossible), partition_key="2024-03-18")
    assert "stuck has no levels after 2024-03-15" in failures(result)["checks"]
    assert versions(folder, "2024-03-18") == [1000]


def test_a_restatement_is_shown_and_approved_in_dagster(published):
    correct(published, "2024-03-20", 12)
    shown = failed_checks(execute(published, partition_key="2024-04-05"))["no_restatement_proposed"]
    assert shown.metadata["rows"].records[0].data["largest_basis_points"] == "500.0"
    listed = execute(published, "list_restatements").events_for_node("show_restatements")
    metadata = next(event for event in listed if event.is_successful_output).step_output_data.metadata
    assert metadata["causes of 1"].records[0].data["place"] == "feeds/vendor_prices/fix.csv, row 2"

    def approve(reason):
        ops = {"approve": {"config": {"restatement_id": 1, "reason": reason}}}
        return execute(published, "approve_restatement", ops).success

    assert (approve(" "), versions(published, "2024-03-20")) == (False, [1000])
    assert (approve("confirmed"), versions(published, "2024-03-20")) == (True, [1000, 1050])


def test_a_hold_fails_a_blocking_check_and_is_shown_and_released_in_dagster(published, vc_index):
    published.write("feeds/vendor_prices/monday.csv", quotes(MONDAY, a=100))
    result = execute(published, partition_key=MONDAY)
    check = failed_checks(result)["no_level_held"]
    assert (result.success, check.blocking, check.severity.name) == (False, True, "ERROR")
    assert "A moved by a factor of 10" in failures(result)["published_levels"]
    assert partition_status(published, "published_levels", [MONDAY]) == [FAILED]
    assert "Hold 1" in (published.root / "output/report.html").read_text(encoding="utf-8")
    listed = execute(published, "list_holds").events_for_node("show_holds")
    metadata = next(event for event in listed if event.is_successful_output).step_output_data.metadata
    assert metadata["holds"].records[0].data["level"] == "5500.0"

    ops = {"release": {"config": {"hold_id": 1, "reason": "a new round", "released_by": "the committee"}}}
    assert execute(published, "release_hold", ops).success
    assert published.rows("select level, reason from published_levels where date = ?", MONDAY) == [
        (5500, "first publication; hold 1 released by the committee: a new round")
    ]
    assert vc_index(published, "run")[0] == 0
    assert partition_status(published, "published_levels", [MONDAY]) == [DONE]


@pytest.mark.parametrize(
    "arguments",
    [("--from", "2024-04-02", "--to", "2024-04-01"), ("--publish-incomplete", ""), ("--key-prefix", "us")],
)
def test_unusable_arguments(folder, vc_index, arguments):
    assert vc_index(start(folder), "run", *arguments)[0] == 2
    assert not folder.project.warehouse.exists()
