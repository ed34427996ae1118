import dagster as dg
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill
from dagster._daemon import daemon

from vc_index_pipeline.orchestration.backfill_pace import Alarm, news
from vc_index_pipeline_tests.dagster_state import instance_of


class Shutdown:
    """Counts the naps, and is set after `patience` of them."""

    def __init__(self, patience=100):
        self.naps, self.patience = 0, patience

    def wait(self, seconds):
        self.naps += 1
        return self.naps >= self.patience


def test_the_alarm_ends_on_news_on_time_or_on_shutdown():
    shutdown = Shutdown(patience=5)
    alarm = Alarm(shutdown, iter("aaab" + "c" + "c" + "ccc").__next__)
    naps = []
    for seconds in (3600, 3600, 0, 3600):  # news; news during the look; time is up; shutdown
        alarm.wait(seconds)
        naps.append(shutdown.naps)
    assert naps == [2, 2, 2, 5]


def test_each_step_of_a_backfill_is_news(folder):
    @dg.job
    def nothing():
        pass

    backfill = PartitionBackfill("first", BulkActionStatus.REQUESTED, False, {}, 0.0)
    with instance_of(folder) as instance:
        seen = [news(instance)]
        for step in (
            lambda: instance.add_backfill(backfill),
            lambda: instance.report_runless_asset_event(dg.AssetMaterialization("levels")),
            lambda: nothing.execute_in_process(instance=instance),
            lambda: instance.update_backfill(backfill.with_status(BulkActionStatus.CANCELING)),
        ):
            step()
            seen.append(news(instance))
            assert news(instance) == seen[-1]
        assert len(set(seen)) == 5


def test_dagsters_own_loop_sleeps_on_the_alarm(folder):
    with instance_of(folder) as instance:
        workspace, shutdown = type("Workspace", (), {"instance": instance}), Shutdown(patience=3)
        loop = daemon.BackfillDaemon(instance.get_backfill_settings()).core_loop(workspace, shutdown)
        while not shutdown.naps:
            next(loop)
    assert shutdown.naps == 3  # the stock loop would have taken one, of 30 seconds
