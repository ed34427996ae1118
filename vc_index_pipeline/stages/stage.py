"""What a stage is, and what it is given to work with."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.methodology.actions import Action, Adjustments, adjustments
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.reviews.basket import Basket, BasketRow
from vc_index_pipeline.methodology.reviews.exclusions import Exclusion
from vc_index_pipeline.methodology.rules.parameters import Pricing
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


@dataclass(frozen=True)
class Inputs:
    """What a stage is given: the open warehouse, the settings, and what the stored feeds allow."""

    db: Database
    config: Config
    calendar: Calendar
    indexes: Mapping[str, Rulebook]  # those that can be calculated
    priced_through: Mapping[str, date]  # the last day of each feed of prices
    first_day: date = date.max  # the first business day with data
    skipped: Mapping[str, str] = field(default_factory=dict)  # the other indexes, each with the reason
    errors: list[tuple[str, str]] = field(default_factory=list)  # an index, and a mistake that stops only it

    @property
    def last_day(self) -> date:
        """The last business day with prices."""
        return max(self.priced_through.values(), default=date.min)

    @cached_property
    def vintage_parents(self) -> dict[str, str]:
        """For each launched vintage, the index whose rulebook it follows."""
        return dict(self.db.rows("select index_id, parent_id from indexes where kind = 'vintage'"))

    @cached_property
    def baskets(self) -> dict[str, list[Basket]]:
        """By index, in order of date."""
        found = defaultdict(list)
        for (index_id, day), rows in groupby(models.rows(self.db, "int_baskets")[1], key=lambda row: row[:2]):
            members = {row[2]: BasketRow(*row[3:]) for row in rows}
            found[index_id].append(Basket(day, self.calendar.before(day), members))
        return dict(found)

    @cached_property
    def exclusions(self) -> list[Exclusion]:
        return [Exclusion(*row) for row in models.rows(self.db, "int_exclusions")[1]]

    @cached_property
    def known_companies(self) -> pd.DataFrame:
        """Each company with the day from which it is known, in order of id."""
        return models.query(self.db, "int_known_companies").sort_values("company_id")

    @cached_property
    def actions(self) -> list[Action]:
        return [Action(*row) for row in models.rows(self.db, "int_actions", end_date=date.max)[1]]


class Timeline(list[tuple[date, object]]):
    """Settings that change: each first day, with what is in force from then on. The first is `date.min`."""

    @classmethod
    def of(cls, periods: Iterable[tuple[date, object]]) -> "Timeline":
        """A period that repeats the one before it is left out."""
        return cls(next(alike) for _, alike in groupby(periods, key=lambda period: period[1]))


def of_pricing(pick: Callable[[Pricing], object]) -> Callable[[Inputs], Timeline]:
    """A stage's `settings`, where they are this part of the pricing of each day."""
    return lambda inputs: Timeline.of(
        (day, pick(rules)) for day, rules in inputs.config.settings.pricing.periods
    )


@dataclass(frozen=True)
class Stage:
    name: str
    group: str
    assets: Mapping[str, tuple[Table, ...]]  # each asset's tables, its main one first
    calculate: Callable[["Window"], Mapping[str, pd.DataFrame]]  # rows, by table name
    # Its rows are stale when the repr of this changes. If it is a Timeline, that is only from the first
    # day that differs, and no window crosses the start of a period.
    settings: Callable[[Inputs], object]
    models: tuple[str, ...] = ()  # the SQL models that it runs
    reads: tuple[Table, ...] = ()  # other stages' tables that it reads directly
    chunk_cells: int = 1_250_000  # a long range goes in chunks of about so many company-days, to bound memory
    finish: Callable[[Inputs], None] = lambda inputs: (
        None
    )  # runs in its transaction, once its rows are stored
    essential: bool = True  # If not, its failure is a warning, and the stages that read it go on without it.
    # For the stage whose rows are by index: what each index is calculated from, and for an index and the day
    # of a change in that, the first day that the change reaches.
    by_index: Callable[[Inputs], Mapping[str, Timeline]] = lambda inputs: {}
    first_reached: Callable[[Inputs, str, date], date] = lambda inputs, index_id, day: day

    @property
    def tables(self) -> list[Table]:
        return [table for tables in self.assets.values() for table in tables]

    @cached_property
    def input_tables(self) -> set[str]:
        return models.lineage(self.models)[1] | {table.name for table in self.reads}


def positions(labels: pd.Series, among: Sequence[str]) -> np.ndarray:
    """Each label's place in `among`, or -1."""
    places = pc.index_in(pa.array(labels, pa.large_string()), pa.array(among, pa.large_string()))
    return places.fill_null(-1).to_numpy()


class Window:
    """Consecutive business days of one stage, with conversions between its tables and arrays.

    Reading a model or table that the stage has not declared is an error, so its lineage is complete.
    """

    def __init__(
        self,
        inputs: Inputs,
        stage: Stage,
        days: Sequence[date],
        companies: Sequence[str],
        only: Set[str] | None = None,
    ) -> None:
        self.inputs, self.stage, self.days, self.companies = inputs, stage, days, companies
        self.only = only  # the indexes to calculate, if not all
        self.db, self.calendar, self.settings = inputs.db, inputs.calendar, inputs.config.settings
        self.first, self.last = days[0], days[-1]
        self.pricing = self.settings.pricing.on(self.first)
        self.first_position = self.calendar.position(self.first)

    def over(self, first: date, last: date) -> "Window":
        return Window(self.inputs, self.stage, self.calendar.between(first, last), self.companies)

    def _require_declared(self, model: str) -> None:
        if model not in self.stage.models:
            raise LookupError(f"{self.stage.name} does not declare the model {model}")

    def query(self, model: str, **variables: Any) -> pd.DataFrame:
        self._require_declared(model)
        return models.query(self.db, model, start_date=self.first, end_date=self.last, **variables)

    def _require_readable(self, table: Table) -> None:
        if table not in (*self.stage.reads, *self.stage.tables):
            raise LookupError(f"{self.stage.name} does not declare the table {table.name}")

    def grid(self, table: Table, *columns: str, vendors: Sequence[str] | None = None) -> list[np.ndarray]:
        """`arrays` of a stored table's rows. DuckDB finds each row's cell, in a third of the time."""
        self._require_readable(table)
        shape = [len(self.days), *([] if vendors is None else [len(vendors)]), len(self.companies)]
        labels = {"company_id": pa.array(self.companies, pa.string()), "place": np.arange(shape[-1])}
        row, wanted = f"today.ordinal - {self.first_position + 1}", "stored.date between $first and $last"
        parameters: dict[str, object] = {"first": self.first, "last": self.last}
        if vendors is not None:
            row = f"({row}) * {len(vendors)} + list_position($vendors, vendor) - 1"
            wanted, parameters["vendors"] = f"{wanted} and list_contains($vendors, vendor)", list(vendors)
        dates = [c.name for c in table.columns if c.name in columns and c.kind == "date"]
        values = (f"on_{name}.ordinal - 1" if name in dates else f"stored.{name}" for name in columns)
        figures = ", ".join(f"coalesce(({value})::double, 'nan')" for value in values)
        sql = f"""
            select ({row}) * {shape[-1]} + place, {figures}
            from {table.name} as stored join places using (company_id)
            join calendar as today on stored.date = today.date
            {" ".join(f"left join calendar as on_{name} on stored.{name} = on_{name}.date" for name in dates)}
            where {wanted}"""
        arrays = [np.full(math.prod(shape), np.nan) for _ in columns]
        with self.db.registered("places", pa.table(labels)):
            for cells, *found in (batch.columns for batch in self.db.arrow(sql, parameters).to_batches()):
                for array, column in zip(arrays, found, strict=True):
                    array[cells.to_numpy()] = column.to_numpy()
        return [array.reshape(shape) for array in arrays]

    def valid_through(self, table: Table) -> date:
        """The last day on which a table of a stage that is not essential can be used."""
        self._require_readable(table)
        return (
            self.db.value("select valid_through from meta.coverage where stage = ?", [table.name]) or date.min
        )

    def read(self, table: Table, columns: str = "*", days: tuple[date, date] | None = None) -> pd.DataFrame:
        self._require_readable(table)
        sql = f"select {columns} from {table.name} where {table.day_column} between ? and ?"
        return self.db.frame(sql, days or (self.first, self.last))

    def day_before(self, table: Table, columns: str = "*") -> pd.DataFrame:
        day = self.calendar.before(self.first)
        return self.read(table, columns, (day, day))

    def latest_before(self, table: Table) -> pd.DataFrame:
        """The rows of the last day before the window on which the table has any."""
        self._require_readable(table)
        sql = f"select max({table.day_column}) from {table.name} where {table.day_column} < ?"
        day = self.db.value(sql, [self.first]) or date.min
        return self.read(table, days=(day, day))

    @cached_property
    def actions(self) -> list[Action]:
        """Every action up to the last day, earlier ones included."""
        self._require_declared("int_actions")
        return [action for action in self.inputs.actions if action.date <= self.last]

    @cached_property
    def adjustments(self) -> Adjustments:
        within = (action for action in self.actions if action.date >= self.first)
        return adjustments(within, self.days, self.companies)

    def arrays(
        self, rows: pd.DataFrame, *columns: str, vendors: Sequence[str] | None = None, by_day: bool = True
    ) -> list[np.ndarray]:
        """Each column as a ([day,] [vendor,] company) array, with dates as calendar positions."""
        axes = [(positions(rows["company_id"], self.companies), len(self.companies))]
        if vendors is not None:
            axes.insert(0, (positions(rows["vendor"], vendors), len(vendors)))
        if by_day:
            days = self.calendar.positions(rows["date"].to_numpy()).astype(np.intp) - self.first_position
            axes.insert(0, (days, len(self.days)))
        wanted = np.logical_and.reduce([(places >= 0) & (places < size) for places, size in axes])
        shape = [size for _, size in axes]
        cells = np.zeros(len(rows), dtype=np.intp)
        for places, size in axes:
            cells *= size
            cells += places
        cells[~wanted] = -1  # a spare cell, after the array's last
        result = []
        for column in columns:
            values, flat = rows[column].to_numpy(), np.full(math.prod(shape) + 1, np.nan)
            flat[cells] = self.calendar.positions(values) if values.dtype.kind == "M" else values
            result.append(flat[:-1].reshape(shape))
        return result

    def frame(self, present: np.ndarray, vendors: Sequence[str] = (), **columns: np.ndarray) -> pd.DataFrame:
        """The inverse of `arrays`: a row for each cell where `present` is true."""

        def labels(words: Sequence[str], axis: int) -> pd.Categorical:
            places = np.arange(len(words), dtype=np.min_scalar_type(-len(words) - 1))
            codes = np.broadcast_to(places.reshape(-1, *[1] * (-1 - axis)), present.shape)[present]
            return pd.Categorical.from_codes(codes, pd.Index(words, dtype="str"), validate=False)

        days = self.calendar.dates(self.first_position + np.arange(len(present)))
        keys = {
            "date": days.repeat([np.count_nonzero(cells) for cells in present]),
            "company_id": labels(self.companies, -1),
            **({"vendor": labels(vendors, -2)} if present.ndim == 3 else {}),
        }
        return pd.DataFrame(keys | {name: values[present] for name, values in columns.items()}, copy=False)
