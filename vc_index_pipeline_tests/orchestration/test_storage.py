"""Our event storage stores the rows that stock storage would, whoever's assets they are."""

import os
import uuid
from contextlib import nullcontext
from types import SimpleNamespace

import dagster as dg
import pytest
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage

from vc_index_pipeline.cli.main import main
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.orchestration.home import prepare_home
from vc_index_pipeline.orchestration.internals.event_series import of_materializations
from vc_index_pipeline.orchestration.internals.event_storage import BatchingEventStorage
from vc_index_pipeline.orchestration.internals.runs import marking_partitions
from vc_index_pipeline_tests.dagster_state import DONE, QUIET, days, instance_of, partition_status
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import start

DAILY = dg.DailyPartitionsDefinition(start_date="2024-03-01")
QUERIES = (
    """select dagster_event_type, asset_key, partition, step_key,
           iif(dagster_event_type like '%PLANNED', json_remove(event, '$.timestamp', '$.run_id'), null)
       from event_logs
       where asset_key is not null order by id""",
    """select tags.asset_key, partition, key, value from asset_event_tags as tags
       join event_logs on event_logs.id = event_id order by event_id""",
    "select asset_key, check_name, partition, execution_status from asset_check_executions order by 1, 2, 3",
    "select asset_key, last_materialization is null, last_run_id is null from asset_keys order by 1",
)


def stored_rows(folder):
    options = {
        "partitions_def": DAILY,
        "backfill_policy": dg.BackfillPolicy.single_run(),
        "code_version": "1",
    }

    @dg.asset(check_specs=[dg.AssetCheckSpec("daily", asset="sales", partitions_def=DAILY)], **options)
    def sales():
        return dg.MaterializeResult(check_results=[dg.AssetCheckResult(passed=True)])

    @dg.asset(deps=[sales], **options)
    def broken():
        raise dg.Failure("on purpose")

    with instance_of(folder) as instance:
        tags = days("2024-03-04", "2024-03-07")
        dg.materialize([sales, broken], run_config=QUIET, instance=instance, tags=tags, raise_on_error=False)
        with instance.event_log_storage.index_connection() as connection:
            rows = [connection.exec_driver_sql(query).fetchall() for query in QUERIES]
        latest = instance.get_latest_materialization_event(sales.key).asset_materialization.partition
        return isinstance(instance.event_log_storage, BatchingEventStorage), (rows, latest)


@pytest.mark.filterwarnings("ignore::dagster.PreviewWarning")
def test_a_teams_partitioned_assets_and_checks_get_the_stock_rows(tmp_path):
    stock = Folder(tmp_path / "stock")
    stock.write(".dagster/dagster.yaml", "telemetry: {enabled: false}")
    (is_ours, ours), (is_also_ours, theirs) = stored_rows(Folder(tmp_path / "ours")), stored_rows(stock)
    assert (is_ours, is_also_ours, os.environ["DAGSTER_EVENT_BATCH_SIZE"]) == (True, False, "5000")
    assert ours == theirs
    events, tags, checks, _ = ours[0]
    assert (len(tags), ours[1]) == (4, "2024-03-07")
    assert [row[2] for row in events if row[0] == "ASSET_MATERIALIZATION_PLANNED"].count("2024-03-05") == 2
    assert {row[2] for row in checks} >= {"2024-03-04", "2024-03-07"}


def test_a_batch_is_stored_byte_for_byte_as_stock_storage_stores_each_event(tmp_path):
    keys = ["plain", 'a "quoted" \\ key', "Zürich", "whole", "fraction", "x", "y", "last"]
    regions = dg.StaticPartitionsDefinition(keys)

    @dg.asset(partitions_def=regions, backfill_policy=dg.BackfillPolicy.single_run())
    def sales(context):
        context.add_asset_metadata({"amount": 1}, partition_key="whole")
        context.add_asset_metadata({"amount": 1.0}, partition_key="fraction")
        return dg.MaterializeResult(metadata={"looks like an event": {"partition": "plain"}})

    with dg.DagsterInstance.ephemeral() as instance:
        instance.add_event_listener(run_id := str(uuid.uuid4()), (events := []).append)
        job = dg.Definitions([sales]).resolve_implicit_global_asset_job_def()
        job.execute_in_process(QUIET, instance=instance, tags=days("plain", "last"), run_id=run_id)

    def stored(kind, name):
        storage = kind(str(tmp_path / name))
        storage.store_event_batch(events)
        with storage.index_connection() as connection:
            tables = ("event_logs", "asset_event_tags", "asset_keys")
            columns = ("*", "*", "asset_key, last_materialization, last_run_id")
            queries = (f"select {own} from {table}" for own, table in zip(columns, tables, strict=True))
            return [connection.exec_driver_sql(query).fetchall() for query in queries]

    assert stored(BatchingEventStorage, "ours") == stored(ConsolidatedSqliteEventLogStorage, "stock")
    made = [event for event in events if event.asset_materialization]
    assert 3 <= len(list(of_materializations(made))) < len(made) == 8


def test_a_new_project_captures_output_and_an_edited_file_is_kept(folder):
    with dg.DagsterInstance.from_config(str(prepare_home(folder.project))) as instance:
        assert type(instance.compute_log_manager).__name__ == "LocalComputeLogManager"
    edited = folder.write(".dagster/dagster.yaml", "telemetry: {enabled: false}")
    prepare_home(folder.project)
    assert edited.read_text() == "telemetry: {enabled: false}"


def test_a_path_that_dagster_would_misread_works(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = start(Folder(tmp_path / "projects" / "why? 100%41 [x]"), "2024-03-18")
    assert main(["run", "--project", str(folder.root)]) == 0
    assert partition_status(folder, "published_levels", ["2024-03-18"]) == [DONE]
    assert (folder.root / ".dagster/event_log.db").exists()
    with instance_of(folder) as instance:  # as the UI finds the runs of a job
        assert instance.get_runs_count(dg.RunsFilter(tags={".dagster/repository": "__repository__@vc_index"}))
    assert main(["verify", "--project", str(folder.root)]) == 0
    assert [path.name for path in folder.root.parent.iterdir()] == [folder.root.name]


def test_a_dagster_that_does_not_fit_gets_its_stock_storage(folder, monkeypatch):
    monkeypatch.setattr(dg, "__version__", "1.99.0")
    with instance_of(folder) as instance:
        assert type(instance.event_log_storage) is ConsolidatedSqliteEventLogStorage


def test_marking_other_partitions_records_what_a_stock_run_of_them_does():
    def marked(asked, marking):
        @dg.asset(partitions_def=DAILY, backfill_policy=dg.BackfillPolicy.single_run())
        def sales(context):
            with marking(context):
                yield dg.MaterializeResult()

        events = dg.materialize([sales], run_config=QUIET, tags=asked).get_asset_materialization_events()
        return [event.partition for event in events]

    wanted = days("2024-03-04", "2024-03-06")
    ours = marked(days("2024-03-05", "2024-03-09"), lambda context: marking_partitions(context, wanted))
    assert sorted(ours) == sorted(marked(wanted, nullcontext)) == ["2024-03-04", "2024-03-05", "2024-03-06"]


def test_a_dagster_that_ignores_the_tags_stops_the_step():
    context = SimpleNamespace(run=SimpleNamespace(tags={}), has_partition_key_range=False)
    with (
        pytest.raises(VcIndexError, match="how a run names its partitions"),
        marking_partitions(context, days("2024-03-04", "2024-03-06")),
    ):
        pytest.fail("nothing may be recorded")
    assert context.run.tags == {}
