"""A project among a team's own definitions, on the team's own instance."""

import os
import subprocess
import sys
import threading

import dagster as dg
import pytest

import vc_index_pipeline as vc
from vc_index_pipeline.warehouse.lock import writer_lock
from vc_index_pipeline_tests.dagster_state import QUIET, days, execute
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import quotes, start

pytestmark = pytest.mark.slow  # Most are whole Dagster runs.
MONDAY, TUESDAY = "2024-04-08", "2024-04-09"
SINGLE_RUN = dg.BackfillPolicy.single_run()


def test_a_delivery_comes_before_the_feeds_and_a_later_asset_sees_a_ranges_new_rows(published):
    root, partitions, seen = published.root, vc.daily_partitions(published.root), {}

    @dg.asset(partitions_def=partitions, backfill_policy=SINGLE_RUN)
    def delivery() -> None:
        published.write("feeds/vendor_prices/new.csv", quotes(MONDAY, TUESDAY, a=11))

    @dg.asset(deps=["index_levels"], partitions_def=partitions, backfill_policy=SINGLE_RUN)
    def after() -> None:
        """Another step holds the warehouse for a moment, and an older copy of it exists."""
        holding = threading.Event()

        def other_step():
            with writer_lock(published.project, "another step", 5, silent):
                holding.set()
                threading.Event().wait(0.5)

        (thread := threading.Thread(target=other_step)).start()
        holding.wait()
        seen["table"] = vc.table("index_levels", root, start=MONDAY)["level"].tolist()
        with vc.connect(root) as connection:
            seen["connect"] = connection.sql("select max(date)::varchar from index_levels").fetchall()
        thread.join()

    assert len(vc.table("index_levels", root)) == 15
    ours = vc.build_definitions(root, feeds_from=["delivery"])
    theirs = dg.Definitions([delivery, after], jobs=[dg.define_asset_job("everything")])
    result = execute(
        published, "everything", definitions=dg.Definitions.merge(ours, theirs), tags=days(MONDAY, TUESDAY)
    )
    assert result.success
    assert seen == {"table": [1050, 1050], "connect": [(TUESDAY,)]}


def test_two_projects_share_a_code_location_with_a_teams_names_and_executor(tmp_path):
    us, eu = (start(Folder(tmp_path / name), "2024-03-18") for name in ("us", "eu"))

    @dg.asset
    def report(warehouse: dg.ResourceParam[str]):
        pass

    job = dg.define_asset_job("calculate_indexes", [report])
    team = dg.Definitions(
        [report],
        jobs=[job],
        schedules=[dg.ScheduleDefinition(name="daily", job=job, cron_schedule="@daily")],
        resources={"warehouse": "the team's"},
        executor=dg.multiprocess_executor,
    )
    projects = [
        vc.build_definitions(us.root, key_prefix="us"),
        vc.build_definitions(eu.root, key_prefix=["idx", "eu"]),
    ]
    merged = dg.Definitions.merge(team, *projects)
    dg.Definitions.validate_loadable(merged)
    for name in ("calculate_indexes", "us_calculate_indexes"):
        assert merged.resolve_job_def(name).executor_def.name == "multiprocess"
    own = projects[1]
    names = [*(d.name for d in (*own.jobs, *own.schedules, *own.sensors)), *own.resources]
    assert all(name.startswith("idx_eu_") for name in names)
    assert {key.path[0] for key in own.resolve_all_asset_keys()} == {"idx"}
    assert {step.op.pool for step in own.assets} == {"idx_eu_vc_index"}

    with dg.DagsterInstance.ephemeral() as instance:
        job = merged.resolve_job_def("us_calculate_indexes")
        assert job.execute_in_process(QUIET, instance=instance, partition_key="2024-03-18").success
        assert "2024-03-18" in instance.get_materialized_partitions(dg.AssetKey(["us", "published_levels"]))
        assert {key.path[0] for key in instance.all_asset_keys()} == {"us"}
    assert not eu.project.warehouse.exists()
    assert not us.project.dagster_home.exists()


def test_the_command_reports_to_a_teams_instance(folder, vc_index, tmp_path):
    (home := tmp_path / "team").mkdir()
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
    start(folder, "2024-03-18", "[calendar]\nfirst_partition = 2024-03-18")
    assert vc_index(folder, "run", "--dagster-home", home, "--key-prefix", "us")[0] == 0
    with dg.DagsterInstance.from_config(str(home)) as instance:
        assert [(run.job_name, run.is_success) for run in instance.get_runs()] == [
            ("us_calculate_indexes", True)
        ]
        assert instance.get_materialized_partitions(dg.AssetKey(["us", "index_levels"])) == {"2024-03-18"}


def test_the_component_gives_the_same_definitions(folder, tmp_path):
    from dagster.components.testing import create_defs_folder_sandbox

    attributes = {"project": str(folder.root), "key_prefix": "us", "feeds_from": ["vendors/sftp"]}
    with create_defs_folder_sandbox() as sandbox:
        contents = {"type": "vc_index_pipeline.VcIndexComponent", "attributes": attributes}
        path = sandbox.scaffold_component(vc.VcIndexComponent, defs_yaml_contents=contents)
        with sandbox.load_component_and_build_defs(path) as (_, definitions):
            parents = definitions.resolve_asset_graph().get(dg.AssetKey(["us", "raw_feeds"])).parent_keys
    assert parents == {dg.AssetKey(["vendors", "sftp"])}


def test_a_prefix_or_a_folder_that_cannot_work_is_refused(folder):
    with pytest.raises(vc.InputError, match="cannot be a key prefix"):
        vc.build_definitions(folder.root, key_prefix="my index")
    with pytest.raises(vc.InputError, match="Did you mean 'unicorn_20'"):
        vc.build_definitions(folder.root, index_assets=["venture_20_vintage_2025_03", "unicorn20"])
    with pytest.raises(vc.InputError, match="is not a folder"):
        vc.daily_partitions(folder.root / "missing")


def test_importing_sets_nothing_global(folder):
    script = """
import gc, os, sys, vc_index_pipeline as vc
assert "dagster" not in sys.modules
import dagster as dg
state = lambda: (gc.get_threshold(), dict(os.environ), dg.TimeWindowPartitionsDefinition.__hash__)
before = state()
assert vc.build_definitions(os.environ["VC_INDEX_PROJECT"]).executor is None
from vc_index_pipeline.definitions import defs
assert state() == before
assert defs.resolve_job_def("calculate_indexes").executor_def.name == "in_process"
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"VC_INDEX_PROJECT": str(folder.root)}, check=True
    )
