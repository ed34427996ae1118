"""The schedules and the sensor. Each asks for one day, and the run catches up on whatever precedes it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

import dagster as dg

from vc_index_pipeline.feeds.arrival import is_arriving
from vc_index_pipeline.feeds.discovery import discover
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.partitions import ONLY_PENDING_TAG
from vc_index_pipeline.publication.pro_forma_files import path_of
from vc_index_pipeline.settings.calendar import last_closed_day, load_exchange
from vc_index_pipeline.settings.model import Settings

Job = Any  # what define_asset_job returns has no public name
Request = dg.RunRequest | dg.SkipReason


def _request(day: date) -> dg.RunRequest:
    return dg.RunRequest(partition_key=day.isoformat(), tags={ONLY_PENDING_TAG: "true"})


def _status(settings: Settings) -> dg.DefaultScheduleStatus:
    return dg.DefaultScheduleStatus["RUNNING" if settings.scheduling.running else "STOPPED"]


def _cron(at: str, months: str = "*") -> str:
    hour, minute = map(int, at.split(":"))
    return f"{minute} {hour} * {months} *"


def _newly_closed(settings: Settings, context: dg.ScheduleEvaluationContext) -> date | None:
    """The business day that has closed since yesterday's tick, if any."""
    moment = context.scheduled_execution_time.astimezone(load_exchange(settings.calendar).timezone)
    day = last_closed_day(settings.calendar, moment)
    return day if day != last_closed_day(settings.calendar, moment - timedelta(days=1)) else None


def daily_schedule(names: Namespace, job: Job) -> dg.ScheduleDefinition:
    settings = names.config.settings

    @dg.schedule(
        name=names.name("daily"),
        cron_schedule=_cron(settings.scheduling.daily_at),
        execution_timezone=load_exchange(settings.calendar).timezone.key,
        job=job,
        default_status=_status(settings),
        description="After each close: calculates and publishes that day, and any that was missed.",
    )
    def daily(context: dg.ScheduleEvaluationContext) -> Request:
        day = _newly_closed(settings, context)
        return _request(day) if day else dg.SkipReason("The exchange was closed.")

    return daily


def fetch_schedule(names: Namespace, source: str, job: Job) -> dg.ScheduleDefinition:
    settings = names.config.settings
    return dg.ScheduleDefinition(
        name=names.name("daily_fetch" if source == "caplight" else f"daily_fetch_{source}"),
        cron_schedule=_cron(settings.scheduling.fetch_at),
        execution_timezone=load_exchange(settings.calendar).timezone.key,
        job=job,
        should_execute=lambda context: _newly_closed(settings, context) is not None,
        default_status=_status(settings),
        description="After each close, ahead of the daily run: fetches new feed files.",
    )


def _schedule_name(rules: Rulebook) -> str | None:
    """Of the review calendar that these rules follow. A derived index announces nothing."""
    if rules.market is DERIVED or not rules.schedule.months:
        return None
    return f"pro_forma_{rules.schedule.close}_{'_'.join(map(str, sorted(set(rules.schedule.months))))}"


def _pro_forma_schedule(
    names: Namespace, job: Job, name: str, indexes: dict[str, Rulebook]
) -> dg.ScheduleDefinition:
    settings, output = names.config.settings, names.project.output
    calendar, timezone = load_exchange(settings.calendar)
    year = datetime.now(timezone).year

    def under_way(first: date, last: date) -> list[tuple[str, Review]]:
        """An index whose calendar changes has a schedule for each, and a review belongs to just one."""
        return [
            (index_id, review)
            for index_id, rules in indexes.items()
            for review in reviews(rules, calendar, first, last)
            if _schedule_name(rules.on(review.effective_date)) == name
        ]

    coming = under_way(date(year, 1, 1), date(year + 5, 1, 1))
    months = {day.month for _, review in coming for day in (review.announced_on(calendar), review.close)}
    versions = (version for rules in indexes.values() for version in rules.versions)
    months |= {m for version in versions if _schedule_name(version) == name for m in version.schedule.months}

    @dg.schedule(
        name=names.name(name),
        cron_schedule=_cron(settings.scheduling.daily_at, ",".join(map(str, sorted(months)))),
        execution_timezone=timezone.key,
        job=job,
        default_status=_status(settings),
        description=f"Issues the pro forma of {', '.join(indexes)} on its date, or as soon after as it can.",
    )
    def quarterly(context: dg.ScheduleEvaluationContext) -> Request:
        if day := _newly_closed(settings, context):
            announced = [
                (review.announced_on(calendar), path_of(output, index_id, review.effective_date))
                for index_id, review in under_way(day, day)
                if review.announced_on(calendar) <= day
            ]
            issued = any(path.exists() for _, path in announced)
            if any(on == day or not issued for on, _ in announced):
                return _request(day)
        return dg.SkipReason("No pro forma is due.")

    return quarterly


def pro_forma_schedules(names: Namespace, job: Job) -> Iterator[dg.ScheduleDefinition]:
    """One for each review calendar."""
    by_calendar: dict[str, dict[str, Rulebook]] = defaultdict(dict)
    for index_id, rules in sorted(names.config.rulebooks.items()):
        for name in filter(None, map(_schedule_name, rules.versions)) if rules.enabled else ():
            by_calendar[name][index_id] = rules
    for name, indexes in by_calendar.items():
        yield _pro_forma_schedule(names, job, name, indexes)


def feed_sensor(names: Namespace, job: Job) -> dg.SensorDefinition:
    """It looks only at the files, so a run that fails, or ends in a hold, is not asked for again."""
    project, settings = names.project, names.config.settings

    @dg.sensor(
        name=names.name("changed_files"),
        job=job,
        minimum_interval_seconds=settings.scheduling.sensor_seconds,
        default_status=dg.DefaultSensorStatus[_status(settings).name],
        description="Runs when a feed file, a rulebook or the settings are added, changed or removed.",
    )
    def changed_files(context: dg.SensorEvaluationContext) -> Request:
        found = discover(project)
        paths = [
            project.settings_file,
            *project.rulebooks.glob("*.toml"),
            *(file.path for file in found.files),
        ]
        if arriving := [path.name for path in paths if is_arriving(path, settings.arrival)]:
            return dg.SkipReason(f"{arriving[0]} is still being written.")
        day = last_closed_day(settings.calendar)
        # A misnamed file counts, so that its run fails and says why. So does the close, for early files.
        state: list[object] = [day, *map(str, found.problems)]
        for path in sorted(paths):
            with suppress(FileNotFoundError):
                status = path.stat()
                state.append((str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        cursor = hashlib.sha256(repr(state).encode()).hexdigest()
        if not found.files and not found.problems and context.cursor is None:
            return dg.SkipReason("There are no feed files yet.")
        if cursor == context.cursor:
            return dg.SkipReason("No file has changed.")
        context.update_cursor(cursor)
        return _request(day)

    return changed_files
