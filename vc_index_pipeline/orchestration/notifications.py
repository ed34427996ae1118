"""Notifications under Dagster. Hooks send them from inside a run, so they need no daemon."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg

from vc_index_pipeline.delivery import notifications, sending
from vc_index_pipeline.orchestration.delivery import DELIVERY
from vc_index_pipeline.orchestration.namespace import Namespace

_PUBLISHING = ("index_ledger", "published_levels")


def _tell_standing(names: Namespace, context: dg.HookContext) -> None:
    if sending.is_set():
        record = context.instance.get_run_record_by_id(context.run_id)
        started = record.create_timestamp.timestamp() if record else time.time()
        notifications.tell_standing(names.project, started, context.log.warning)


def _failure_hook(names: Namespace) -> dg.HookDefinition:
    @dg.failure_hook(name=names.name("notify_of_failure"))
    def notify_of_failure(context: dg.HookContext) -> None:
        error, warn = context.op_exception, context.log.warning
        if isinstance(error, dg.Failure) and error.metadata.get("index_stopped"):
            _tell_standing(names, context)  # A hold has a message of its own.
        elif not isinstance(error, dg.Failure):
            notifications.tell_failure(names.project, "run", f"{context.op.name}: {error!r}", warn)
        elif context.op.name.endswith(DELIVERY):
            notifications.tell_failure(names.project, "delivery", error.description or "", warn)
        else:
            notifications.tell_failure(names.project, "run", error.description or "", warn)

    return notify_of_failure


def notification_hooks(names: Namespace) -> set[dg.HookDefinition]:
    """For the steps that publish."""

    @dg.success_hook(name=names.name("notify"))
    def notify(context: dg.HookContext) -> None:
        _tell_standing(names, context)

    return {notify, _failure_hook(names)}


def notifying(names: Namespace, assets: Iterable[dg.AssetsDefinition]) -> list[dg.AssetsDefinition]:
    """The same steps, each of which tells of its failure. Those that publish tell of all else."""
    publishing, hooks, on_failure = (
        set(map(names.key, _PUBLISHING)),
        notification_hooks(names),
        _failure_hook(names),
    )
    return [step.with_hooks(hooks if step.keys & publishing else {on_failure}) for step in assets]


def failure_sensor(names: Namespace, jobs: Sequence[Any]) -> dg.SensorDefinition:
    is_on = names.config.settings.scheduling.running or sending.is_set()

    @dg.run_failure_sensor(
        name=names.name("failed_runs"),
        monitored_jobs=jobs,
        default_status=dg.DefaultSensorStatus["RUNNING" if is_on else "STOPPED"],
        description=f"Tells ${sending.VARIABLE} of a run whose process died, or that could not start.",
    )
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        errors = [event.step_failure_data.error for event in context.get_step_failure_events()]
        # Any other failure of a step has been through its hook.
        if not errors or any(error and error.cls_name == "ChildProcessCrashException" for error in errors):
            cause = f"Dagster run {context.dagster_run.run_id}: {context.failure_event.message}"
            notifications.tell_failure(names.project, "run", cause, context.log.warning)

    return failed_runs
