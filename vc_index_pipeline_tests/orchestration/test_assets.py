import dataclasses

import dagster as dg
import pytest

from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.stages import prices
from vc_index_pipeline_tests.dagster_state import instance_of, partition_status, run_statuses
from vc_index_pipeline_tests.two_companies import business_days, correct, quotes, start, versions

DONE, FAILED = "MATERIALIZED", "FAILED"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def execute(folder, job="calculate_indexes", ops=None, **options):
    with instance_of(folder) as instance:
        resolved = build_definitions(folder.project).resolve_job_def(job)
        config = QUIET | {"ops": ops or {}}
        return resolved.execute_in_process(config, instance=instance, raise_on_error=False, **options)


def failed_checks(result):
    return {check.check_name: check for check in result.get_asset_check_evaluations() if not check.passed}


def test_released_names_stay(folder):
    definitions = build_definitions(folder.project)
    dg.Definitions.validate_loadable(definitions)
    specs = {spec.key.to_user_string(): spec for spec in definitions.resolve_all_asset_specs()}
    assert {name: spec.group_name for name, spec in specs.items()} == {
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
    }
    assert all(spec.description for spec in specs.values())
    assert "```sql" in specs["liquidity_factors"].description
    assert [job.name for job in definitions.jobs] == [
        "calculate_indexes",
        "issue_pro_forma",
        "list_restatements",
        "approve_restatement",
    ]
    assert {schedule.name for schedule in definitions.schedules} == {
        "daily",
        "pro_forma_third_friday_3_6_9_12",
        "pro_forma_month_end_2_5_8_11",
    }


def test_the_optional_fetch_comes_ahead_of_the_feeds(folder):
    folder.settings("caplight.asset = true")
    definitions = build_definitions(folder.project)
    dg.Definitions.validate_loadable(definitions)
    assert definitions.resolve_asset_graph().get(dg.AssetKey("raw_feeds")).parent_keys == {
        dg.AssetKey("caplight_files")
    }
    assert definitions.resolve_schedule_def("daily_fetch").cron_schedule == "0 18 * * *"


def test_one_partition_fills_the_hole_before_it_and_marks_no_day_that_waits(folder):
    start(folder).write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"]))
    result = execute(folder, partition_key="2024-04-09")
    assert result.success
    days = ["2024-02-26", "2024-04-05", "2024-04-08", "2024-04-09"]
    assert partition_status(folder, "index_levels", days) == [DONE, DONE, DONE, None]
    assert partition_status(folder, "published_levels", days) == [DONE, DONE, None, None]
    assert partition_status(folder, "pro_forma_files", days) == [DONE, DONE, DONE, None]
    failed = failed_checks(result)
    assert failed.keys() == {
        "no_day_waiting",
        "prices_freshness",
        "levels_freshness",
        "no_price_alerts",
    }  # frozen quotes
    assert failed["no_day_waiting"].metadata["rows"].records[0].data["waiting_for"] == "south"

    ops = {"calculate": {"config": {"publish_incomplete": "south is down"}}}
    assert execute(folder, ops=ops, partition_key="2024-04-08").success
    assert partition_status(folder, "published_levels", days) == [DONE, DONE, DONE, None]


def test_rows_that_break_their_schema_block_the_run_and_are_not_committed(folder, vc_index, monkeypatch):
    assert vc_index(start(folder), "run")[0] == 0
    before = folder.rows("from consolidated_prices order by all")
    days = business_days("2024-04-03", "2024-04-05")
    honest = prices.run_filter
    with monkeypatch.context() as patch:
        patch.setattr(
            prices,
            "run_filter",
            lambda *a: dataclasses.replace(found := honest(*a), variance=found.variance * 0),
        )
        status, _, error = vc_index(folder, "run", "--from", days[1])
    assert (status, "consolidated_prices failed its schema check" in error) == (1, True)
    assert folder.rows("from consolidated_prices order by all") == before
    assert partition_status(folder, "gap_filled_prices", days) == [DONE] * 3
    assert partition_status(folder, "index_levels", days) == [DONE, FAILED, FAILED]
    with instance_of(folder) as instance:
        key = dg.AssetCheckKey(dg.AssetKey("consolidated_prices"), "consolidated_prices_schema")
        check = instance.get_latest_asset_check_evaluation_record(key).evaluation
    assert not check.passed
    assert check.metadata["rows"].records[0].data["company_id"] == "A"

    assert vc_index(folder, "run")[0] == 0
    assert partition_status(folder, "index_levels", days) == [DONE] * 3
    assert "Nothing to calculate" in vc_index(folder, "run")[1]
    assert run_statuses(folder) == ["SUCCESS", "FAILURE", "SUCCESS"]


def test_a_restatement_is_shown_and_approved_in_dagster(folder, vc_index):
    vc_index(start(folder), "run")
    correct(folder, "2024-03-20", 12)
    shown = failed_checks(execute(folder, partition_key="2024-04-05"))["no_restatement_proposed"]
    assert shown.metadata["rows"].records[0].data["largest_basis_points"] == "500.0"
    listed = execute(folder, "list_restatements").events_for_node("show_restatements")
    metadata = next(event for event in listed if event.is_successful_output).step_output_data.metadata
    assert metadata["causes of 1"].records[0].data["place"] == "feeds/vendor_prices/fix.csv, row 2"

    def approve(reason):
        ops = {"approve": {"config": {"restatement_id": 1, "reason": reason}}}
        return execute(folder, "approve_restatement", ops).success

    assert (approve(" "), versions(folder, "2024-03-20")) == (False, [1000])
    assert (approve("confirmed"), versions(folder, "2024-03-20")) == (True, [1000, 1050])


@pytest.mark.parametrize(
    "arguments", [("--from", "2024-04-02", "--to", "2024-04-01"), ("--publish-incomplete", "")]
)
def test_unusable_arguments(folder, vc_index, arguments):
    assert vc_index(start(folder), "run", *arguments)[0] == 2
    assert not folder.project.warehouse.exists()
