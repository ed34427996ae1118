"""Calculates some stages on a second core, while earlier ones have their turns.

They wait in an open transaction until their own turn. So a run that stops earlier stores nothing of
them, and leaves the warehouse exactly as one that takes the stages one after another.
"""

from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import date
from queue import SimpleQueue
from threading import Event, Thread

import duckdb

from vc_index_pipeline.settings.model import WarehouseSettings
from vc_index_pipeline.stages import liquidity, prices
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.pipeline import MIN_CHUNK_DAYS, Outcome, Pipeline
from vc_index_pipeline.stages.stage import Stage

# Neighbours in the running order, which need only the first stage and each other.
EARLY = (prices.EVALUATED, liquidity.FACTORS, liquidity.SCORES)


class _Abandoned(Exception):
    pass


class _HeadStart(Thread):
    def __init__(self, pipeline: Pipeline, stages: Sequence[Stage], first: date, last: date) -> None:
        super().__init__(name="head start", daemon=True)
        self.stages, self._range, self._say = stages, (first, last), pipeline.say
        self._messages: SimpleQueue[str | None] = SimpleQueue()
        self._decided, self._abandoned = Event(), False
        self._twin = pipeline.twin(self._progress)
        self._committed: dict[str, Outcome] = {}

    def _progress(self, message: str) -> None:
        if self._abandoned:
            raise _Abandoned
        self._messages.put(message)

    def run(self) -> None:
        # A stage that fails here is calculated again in its turn: alone, and with its error reported.
        with suppress(Exception):
            with self._twin.db.transaction():
                outcomes = {stage.name: self._twin.materialize(stage, *self._range) for stage in self.stages}
                self._decided.wait()
                if self._abandoned:
                    raise _Abandoned
            self._committed = outcomes
        self._messages.put(None)

    def commit(self) -> dict[str, Outcome]:
        """Waits for the stages, and returns those that were stored: all or none."""
        self._decided.set()
        for message in iter(self._messages.get, None):
            self._say(message)
        return self._committed

    def close(self) -> None:
        """Rolls back whatever is not committed."""
        self._abandoned = True
        self._decided.set()
        with suppress(duckdb.ConnectionException), closing(self._twin.db.connection) as connection:
            while self.is_alive():
                connection.interrupt()
                self.join(0.1)


class Turns:
    """Materializes the stages named in `selected` over one range, as they are asked for in running order."""

    def __init__(self, pipeline: Pipeline, selected: Sequence[str], first: date, last: date) -> None:
        self._pipeline, self._selected, self._first, self._last = pipeline, selected, first, last
        self._head_start: _HeadStart | None = None
        self._stored: dict[str, Outcome] = {}

    def take(self, stage: Stage) -> Outcome:
        if self._head_start and stage in self._head_start.stages:
            self._stored = self._head_start.commit()
            self.close()
        elif not self._head_start and (early := self._worth_starting(stage)):
            self._head_start = _HeadStart(self._pipeline, early, self._first, self._last)
            self._head_start.start()
        return self._stored.pop(stage.name, None) or self._pipeline.materialize(
            stage, self._first, self._last
        )

    def close(self) -> None:
        if self._head_start:
            self._head_start.close()
            self._head_start = None

    def _worth_starting(self, beside: Stage) -> list[Stage]:
        """Both sides need a long range, and they share DuckDB's memory, so a lowered limit rules it out."""
        limit = self._pipeline.config.settings.warehouse.memory_limit_mb
        if beside not in STAGES[1 : STAGES.index(EARLY[0])] or limit < WarehouseSettings().memory_limit_mb:
            return []
        early = [stage for stage in EARLY if stage.name in self._selected]
        return early if self._is_long(beside) and any(map(self._is_long, early)) else []

    def _is_long(self, stage: Stage) -> bool:
        pipeline = self._pipeline
        pending = pipeline.first_pending(stage, self._last) or date.max
        first = max(min(self._first, pending), pipeline.first_day)
        return len(pipeline.calendar.between(first, min(self._last, pipeline.last_day))) >= MIN_CHUNK_DAYS
