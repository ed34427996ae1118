"""The vocabulary that tables and feeds are declared in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["date", "timestamp", "text", "number", "integer", "boolean"]
Bound = Literal["positive", "non_negative", "fraction"]

SQL_TYPES: dict[Kind, str] = {
    "date": "date",
    "timestamp": "timestamp",
    "text": "varchar",
    "number": "double",
    "integer": "bigint",
    "boolean": "boolean",
}


@dataclass(frozen=True)
class Column:
    """A column of a table or a feed. `bound` and `choices` limit the values that it may hold."""

    name: str
    kind: Kind
    description: str
    bound: Bound | None = None
    choices: tuple[str, ...] = ()
    nullable: bool = False
    optional: bool = False  # a feed file may leave the whole column out
    other_headers: tuple[str, ...] = ()  # that a feed file may give it
    takes_percent: bool = False  # a feed file may write 0.25 as 25%
    if_empty: Literal["refuse", "skip_row"] | None = (
        None  # what a feed file's empty cell does, if not as usual
    )
    limits: tuple[float, float] | None = None  # in a feed, of the size of a number other than 0

    @property
    def may_be_empty(self) -> bool:
        return self.nullable or self.optional

    @property
    def stated_limits(self) -> str:
        smallest, largest = (
            f"{limit:g}".replace("e-0", "e-").replace("+0", "").replace("+", "")
            for limit in self.limits or (0, 0)
        )
        return f"under {largest}" if smallest == "0" else f"from {smallest} to under {largest}"

    @property
    def beyond_limits(self) -> str:
        return (
            f"is outside this column's limits: a size {self.stated_limits}. Check its units, and correct it."
        )


@dataclass(frozen=True)
class Audit:
    """A rule over several columns or rows. `holds` gives one boolean a row."""

    name: str
    holds: Callable[[pd.DataFrame], pd.Series]


@dataclass(frozen=True)
class Table:
    """A table in the warehouse. No two of its rows have the same `key`."""

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    audits: tuple[Audit, ...] = ()
    day_column: str = "date"  # the day whose partition a row belongs to

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def ddl(self) -> str:
        columns = ", ".join(
            f'"{c.name}" {SQL_TYPES[c.kind]}{"" if c.may_be_empty else " not null"}' for c in self.columns
        )
        return f"create table {self.name} ({columns})"


@dataclass(frozen=True)
class RowRule:
    """A feed row for which the SQL predicate `broken_when` is true is refused with `cause`."""

    broken_when: str
    cause: str


@dataclass(frozen=True)
class Feed:
    """An input that users supply as files. Of rows with the same `key`, one supersedes the others."""

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    rules: tuple[RowRule, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def dated(self) -> bool:
        """Whether every row has a date."""
        return any(column.name == "date" and not column.optional for column in self.columns)

    @property
    def refers_to_companies(self) -> bool:
        """Whether its `company_id` is a private company that is defined elsewhere, or an alias of one."""
        defines = self.name in ("companies", "aliases") or "security_id" in self.names
        return "company_id" in self.names and not defines

    @property
    def raw_table(self) -> Table:
        """Every row of every file of the feed, as read."""
        return Table(
            f"raw.{self.name}",
            self.description,
            ("source_file", "source_row", *self.key),
            (
                *self.columns,
                Column("source_file", "text", "The file, relative to the project."),
                Column("source_row", "integer", "The row, as an editor counts it."),
                Column("superseded", "boolean", "Another row with the same key is used instead."),
            ),
        )


# The limits of the feeds' numbers. They keep out what cannot be right, such as a float's largest value.
PER_SHARE = (1e-8, 1e9)
VALUATION = (1e-6, 1e15)
RATIO = (1e-6, 1e6)
VOLUME = (0, 1e15)
COUNT = (0, 1e12)
ANY_SCALE = (1e-20, 1e18)  # of numbers that count only in proportion to each other

DATE = Column("date", "date", "Business day.")
DATED = Column("date", "date", "A non-business day counts on the next business day.")
COMPANY = Column("company_id", "text", "The company.")
INDEX = Column("index_id", "text", "The index.")
