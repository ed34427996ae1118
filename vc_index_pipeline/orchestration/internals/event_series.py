"""Serializes a backfill's events once for each asset, and not once for each day.

A step's events for a range of days differ only in their partition and their time. Dagster serializes one
with a placeholder for each of the two, and filling those in gives the text that it would give for any other.
"""

import json
import uuid
from collections.abc import Iterable, Iterator
from itertools import groupby, starmap
from typing import Any, NamedTuple

import dagster as dg

_PARTITION, _TIME = (uuid.uuid4().hex for _ in range(2))  # No user's text can contain these.


def _placed(event: Any, partition: str | None, time: float | str) -> dg.EventLogEntry:
    """A materialization, or the plan of one, with another partition and time."""
    data = event.dagster_event.event_specific_data
    if hasattr(data, "materialization"):
        data = data._replace(materialization=data.materialization._replace(partition=partition))
    else:
        data = data._replace(partition=partition, partitions_subset=None)
    return event._replace(
        dagster_event=event.dagster_event._replace(event_specific_data=data), timestamp=time
    )


class Series(NamedTuple):
    """Events that are all like `event`, each with its own partition and time."""

    event: dg.EventLogEntry
    places: list[tuple[str | None, float]]

    @property
    def last(self) -> dg.EventLogEntry:
        return _placed(self.event, *self.places[-1])

    def serialized(self) -> Iterator[str]:
        """Each event as text. Unless filling in gives Dagster's own text for the last, each is serialized."""
        text = dg.serialize_value(_placed(self.event, _PARTITION, _TIME))

        def filled(partition: str | None, time: float) -> str:
            return text.replace(f'"{_TIME}"', repr(time)).replace(f'"{_PARTITION}"', json.dumps(partition))

        if filled(*self.places[-1]) == dg.serialize_value(self.last):
            return starmap(filled, self.places)
        return (dg.serialize_value(_placed(self.event, *place)) for place in self.places)


def of_plan(event: dg.EventLogEntry) -> Series:
    """A plan for a subset of partitions, as the plan for each of them that Dagster would otherwise send."""
    planned = event.get_dagster_event().asset_materialization_planned_data
    subset = planned.partitions_subset
    partitions = [planned.partition] if subset is None else subset.get_partition_keys()
    return Series(event, [(partition, event.timestamp) for partition in partitions])


def of_materializations(events: Iterable[dg.EventLogEntry]) -> Iterator[Series]:
    """Groups consecutive materializations that differ only in partition and time."""

    def materialization(event: Any) -> dg.AssetMaterialization:
        return event.dagster_event.event_specific_data.materialization

    def shared(event: dg.EventLogEntry) -> object:
        """Metadata is also compared by identity, since 1 equals 1.0 and True, which are stored otherwise."""
        return _placed(event, None, 0.0), list(map(id, materialization(event).metadata.values()))

    for _, grouped in groupby(events, key=shared):
        alike = list(grouped)
        yield Series(alike[0], [(materialization(event).partition, event.timestamp) for event in alike])
