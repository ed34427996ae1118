"""Each decision leaves the status, the checks, the partitions and the report true."""

import dagster as dg
import pytest

from vc_index_pipeline import build_definitions
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import decisions
from vc_index_pipeline_tests.dagster_state import (
    DONE,
    FAILED,
    QUIET,
    check_passes,
    days,
    execute,
    failures,
    instance_of,
    partition_status,
    shown,
)
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import correct, publish, quotes, start, versions

pytestmark = pytest.mark.slow  # Each is several whole Dagster runs.
FRIDAY, MONDAY, TUESDAY = "2024-04-05", "2024-04-08", "2024-04-09"
RECENT = "[calendar]\nfirst_partition = 2024-04-01\n"
BACKFILL = {"dagster/backfill": "a_backfill"}


def statuses(folder):
    return {row["index"]: row["status"] for row in shown(folder)["indexes"]}


def test_a_restatement_is_declined_for_one_index_and_approved_for_the_rest_by_two_names(folder):
    publish(
        start(folder, settings=f'[indexes.twin]\nextends = "pair"\n[publication]\napprovals = 2\n{RECENT}')
    )
    correct(folder, "2024-03-20", 12)
    publish(folder)

    def decide(verb, **config):
        ops = {verb: {"config": {"restatement_id": 1, "reason": "checked", **config}}}
        return execute(folder, f"{verb}_restatement", ops)

    assert "give yours" in failures(decide("decline"))["decline"]
    assert decide("decline", index_id="twin", declined_by="Ann").success
    assert statuses(folder) == {"pair": "restatement 1 proposed", "twin": "restatement 1 proposed"}
    assert [row["given_by"] for row in shown(folder)["awaiting another name"]] == ["Ann"]
    assert decide("decline", index_id="twin", declined_by="Bob").success
    assert statuses(folder) == {"pair": "restatement 1 proposed", "twin": "published"}
    assert not check_passes(folder, "no_restatement_proposed")
    with folder.inputs() as inputs:
        decisions.approve(inputs, folder.project.output, 1, "checked", "Ann", silent)
    assert decide("approve", approved_by="Bob").success
    assert folder.rows("select index_id, level from published_levels where version = 2") == [("pair", 1050)]
    assert check_passes(folder, "no_restatement_proposed")
    assert (shown(folder)["open_restatements"], "awaiting another name" in shown(folder)) == (0, False)


def test_a_backfill_marks_a_day_that_waits_as_empty_and_a_job_publishes_it(published):
    published.write("feeds/vendor_prices/north.csv", quotes(MONDAY, vendors=["north"], a=12))
    assert execute(published, tags=days(MONDAY, TUESDAY) | BACKFILL).success
    for asset in ("index_levels", "published_levels", "pro_forma_files"):
        assert partition_status(published, asset, [MONDAY, TUESDAY]) == [DONE, DONE]
        assert "waiting for prices" in shown(published, asset)["status"]
    assert versions(published, MONDAY) == []
    assert statuses(published) == {"pair": f"{MONDAY} is waiting for south"}

    assert execute(
        published, "publish_incomplete", {"publish_waiting_days": {"config": {"reason": "it is down"}}}
    ).success
    assert check_passes(published, "no_day_waiting")
    assert "status" not in shown(published, "published_levels")
    status = shown(published)
    # A's mean price is 11: 50 units of it, and 25 of B at 20. June's third Friday is the 21st.
    assert status["indexes"] == [
        {"index": "pair", "published_day": MONDAY, "level": "1,050.00", "move": "+5.00%"}
        | {"status": "published", "next_review": "2024-06-24", "name": "pair"}
    ]
    members = [(row["company_id"], row["weight"]) for row in status["members of pair"]]
    assert members == [("A", "52.38%"), ("B", "47.62%")]


def test_a_held_day_fails_a_backfill_and_a_release_on_the_command_line_clears_it(published, vc_index):
    published.write("feeds/vendor_prices/monday.csv", quotes(MONDAY, a=100))
    assert not execute(published, tags=days(FRIDAY, TUESDAY) | BACKFILL).success
    keys = [FRIDAY, MONDAY, TUESDAY]
    assert partition_status(published, "published_levels", keys) == [DONE, FAILED, FAILED]
    assert vc_index(published, "holds", "release", 1, "--reason", "a new round")[0] == 0
    assert partition_status(published, "published_levels", keys) == [DONE] * 3
    assert check_passes(published, "no_level_held")
    assert shown(published)["indexes"][0]["level"] == "5,500.00"


def test_a_hold_skips_only_the_assets_that_depend_on_its_index(folder):
    start(folder, settings=f'[indexes.only_b]\nextends = "pair"\n{RECENT}')
    folder.write(
        "feeds/overrides.csv", "date,company_id,action,index_id,reason\n2024-02-26,A,exclude,only_b,x\n"
    )
    publish(folder)
    folder.write("feeds/vendor_prices/monday.csv", quotes(MONDAY, a=100))
    ran = []

    def using(index_id):
        @dg.asset(name=f"uses_{index_id}", deps=[dg.AssetKey(["published", index_id])])
        def uses() -> None:
            ran.append(index_id)

        return uses

    ours = build_definitions(folder.root, index_assets=["pair", "only_b"])
    theirs = dg.Definitions([using("pair"), using("only_b")], jobs=[dg.define_asset_job("everything")])
    result = execute(
        folder, "everything", definitions=dg.Definitions.merge(ours, theirs), partition_key=MONDAY
    )
    assert (ran, failures(result).keys()) == (["only_b"], {"published_levels", "published__pair"})
    assert shown(folder, "published/only_b") == {"published_day": MONDAY, "level": 1000}
    ops = {"release": {"config": {"hold_id": 1, "reason": "a new round"}}}
    assert execute(folder, "release_hold", ops, definitions=ours).success
    assert shown(folder, "published/pair") == {"published_day": MONDAY, "level": 5500}


def test_a_failed_review_is_mended_and_re_executed_from_its_failure(folder):
    limit = '[indexes.stuck]\nweighting.groups.each = {{ by = "company_id", max = {} }}\n' + RECENT
    start(folder, settings=limit.format(0.1))
    with instance_of(folder) as instance:
        job = dg.reconstructable(daily_job)
        failed = daily_job().execute_in_process(QUIET, instance, partition_key=FRIDAY, raise_on_error=False)
        assert failures(failed).keys() == {"checks"}
        start(folder, settings=limit.format(0.5))
        options = dg.ReexecutionOptions.from_failure(failed.run_id, instance)
        with dg.execute_job(job, instance, run_config=QUIET, reexecution_options=options) as result:
            assert [event.step_key for event in result.get_step_success_events()] == ["checks"]
    assert check_passes(folder, "reviews_feasible", "selections")
    assert statuses(folder) == {"pair": "published", "stuck": "published"}


def daily_job():
    """Of the project in VC_INDEX_PROJECT. A re-execution needs a job that can be imported."""
    in_process = dg.Definitions(executor=dg.in_process_executor)
    definitions = dg.Definitions.merge(build_definitions(Project.locate()), in_process)
    return definitions.resolve_job_def("calculate_indexes")
