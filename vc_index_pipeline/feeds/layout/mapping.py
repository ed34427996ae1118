"""Turns a grid in a source's own layout into one column of cells for each column of the feed."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    EMPTY_TEXT,
    as_cells,
    by_cell,
    cell_of,
    folded,
    lowered,
    shown,
    tidy,
)
from vc_index_pipeline.feeds.formats.grid import Grid
from vc_index_pipeline.feeds.layout.trimming import Trimmer, among
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal, in_toml, over_limit
from vc_index_pipeline.feeds.source_layout import (
    Layout,
    find_header,
    header_key,
    similar_header,
)
from vc_index_pipeline.settings.sources import Limits, Wide

_PRICES = {"close", "price"}


@dataclass
class Cells:
    """A column of cells for each column of the feed, and where in the grid they came from."""

    columns: dict[str, pa.Array]
    rows: np.ndarray  # as an editor counts them
    grid_rows: np.ndarray  # the position of each row in the grid
    places: dict[str, list[int]] = field(default_factory=dict)  # the grid's columns, by column of the feed
    spare_places: list[int] = field(default_factory=list)  # the grid's columns that fill none
    wide_places: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # in a wide table, by row

    def cell(self, name: str, position: int) -> str:
        return tidy(as_cells(self.columns[name].slice(position, 1))[0].as_py())

    def ignore(self, reason: str, which: np.ndarray, log: ReadingLog) -> None:
        if which.any():
            log.ignore(reason, self.rows[which])
            kept = pa.array(~which)
            self.columns = {name: values.filter(kept) for name, values in self.columns.items()}
            self.rows, self.grid_rows = self.rows[~which], self.grid_rows[~which]
            self.wide_places = self.wide_places[~which] if len(self.wide_places) else self.wide_places


class Mapper:
    """Finds the feed's columns in a grid, and applies the settings that choose and rename cells."""

    def __init__(self, grid: Grid, layout: Layout, limits: Limits, log: ReadingLog) -> None:
        self.grid, self.layout, self.limits, self.log = grid, layout, limits, log
        self.source = layout.source
        self.places: dict[str, list[int]] = {}  # the grid's columns for each column of the feed
        self.filtered: set[int] = set()  # the grid's columns that `keep` and `drop` name
        self.late: set[str] = set()  # what they name that exists only once a wide table is melted

    def cells(self) -> Cells:
        grid, source = self.grid, self.source
        self._locate()
        self._doubt_adjusted_prices()
        if not self.places and self.log.problems:
            return Cells({}, grid.rows[:0], grid.rows[:0])
        trimmer = Trimmer(grid, self.layout, {name: at[0] for name, at in self.places.items()}, self.log)
        trimmer.trim()
        self._filter(trimmer)
        columns = {name: self._joined(places) for name, places in self.places.items()}
        spare = sorted({*self._spare(), *self.filtered} - {at for ats in self.places.values() for at in ats})
        cells = Cells(columns, grid.rows, np.arange(len(grid.rows)), self.places, spare)
        if source.wide:
            cells = self._melted(cells, source.wide)
        elif unused := [shown(name) for name in self._spare_names()]:
            self.log.note(f"columns not used: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}")
        for name, value in source.constants.items():
            cells.columns[name] = pa.repeat(cell_of(value), len(cells.rows))
            self.log.note(f"{name} = {shown(cell_of(value))}")
            if any(header_key(header) == header_key(name) for header in self._spare_names()):
                self.log.warn(f"its column {name!r} is not used: the settings give {shown(value)} instead.")
        for name, words in source.values.items():
            if name in cells.columns:
                cells.columns[name] = _translated(cells.columns[name], words)
        self._filter_late(cells)
        return cells

    def _spare(self) -> list[int]:
        taken = {at for places in self.places.values() for at in places} | self.filtered
        return [at for at in range(len(self.grid.names)) if at not in taken]

    def _spare_names(self) -> list[str]:
        return [
            name for name in (*(self.grid.names[at] for at in self._spare()), *self.grid.unread) if tidy(name)
        ]

    def _locate(self) -> None:
        grid, log, missing = self.grid, self.log, []
        if grid.header_row not in (None, grid.rows_before + 1):
            log.note(f"header in row {(grid.header_row or 0) - grid.rows_before}")
        for name, headers in self.layout.headers.items():
            mapped = name in self.source.columns
            found = {header: find_header(header, grid.names, exact_wins=mapped) for header in headers}
            others = self.layout.other_headers
            if not all(found.values()) and (
                places := [
                    at for at, header in enumerate(grid.names) if others.get(header_key(header)) == name
                ]
            ):
                found = {name: places}
                log.note(f"{name} from {shown(grid.names[places[0]])}")
            is_corner = self.source.wide and not mapped and self.layout.required == [name] and not found[name]
            if (is_corner or headers == [""]) and (corner := self._unnamed_column()) is not None:
                found = {"": [corner]}
                log.note(f"{name} from column {corner + 1}, which has no header")
            missing += [(name, header) for header, places in found.items() if not places]
            for header, places in found.items():
                if len(places) > 1:
                    log.refuse(f"the column {header!r} is there twice. Keep one.", grid.header_row)
            if all(found.values()):
                self.places[name] = [places[0] for places in found.values()]
                unit = self.source.units.get(name)
                if (mapped and any(headers)) or unit:
                    log.note(
                        f"{name} from {' / '.join(map(shown, headers))}" + (f" in {unit}" if unit else "")
                    )
        for name, header in missing:
            self._report_missing(name, header)

    def _report_missing(self, name: str, header: str) -> None:
        """Refuses a file without a required column. Warns if an optional one seems to have another header."""
        log, spare, required = self.log, self._spare_names(), name in self.layout.required
        if name == "date" and not required:  # A list of companies has all sorts of other dates.
            return
        similar = similar_header(header, spare)
        if not similar and not required:
            similar = next((tidy(h) for h in spare if _begin_alike(header, h)), None)
        mapping = log.setting(f"columns.{name} = {in_toml(similar or 'HEADER')}")
        if (
            required
            and name in _PRICES
            and (adjusted := next(filter(_is_adjusted, [similar] if similar else spare), None))
        ):
            advice = (
                f"{shown(adjusted)} is adjusted for dividends, and the {name} as quoted is needed. Add that."
            )
        elif similar:
            advice = f"Rename {similar!r} if that is it, or set {mapping}."
        else:
            advice = f"Add it, or set {mapping}."
            if name in ("date", "vendor"):
                advice += f" If it is the same for the whole file, set constants.{name} there."
            if name.endswith("_id") or name == "currency":
                advice += f" If the file is about one, set constants.{name} there."
            if name == "date" and self._unnamed_column() is not None:
                advice += ' If it is the column with no header, set columns.date = "" there.'
            if spare:
                advice += f" The file has {', '.join(map(shown, spare[:12]))}."
        if required:
            log.refuse(f"the column {header!r} is missing. {advice}", self.grid.header_row)
        elif similar and not self.source.wide:
            log.warn(f"there is no column {name!r}. {advice}")

    def _doubt_adjusted_prices(self) -> None:
        """A price that is adjusted for dividends hides their fall, so a total return counts them twice."""
        grid, names = self.grid, [*self.grid.names, *self.grid.unread]
        for name in _PRICES & self.places.keys():
            header = grid.names[self.places[name][0]]
            from_yfinance = grid.from_yfinance or {"Dividends", "Stock Splits"} <= {*map(tidy, names)}
            if _is_adjusted(header):
                remedy = f"Use the {name} as quoted"
            elif from_yfinance and not any(map(_is_adjusted, names)):
                remedy = "yfinance does that when it writes no 'Adj Close': download with auto_adjust=False"
            else:
                continue
            self.log.warn(
                f"{shown(header)} seems to be adjusted for dividends, which makes the level wrong and counts "
                f"them twice in the total return. {remedy}.",
                grid.header_row,
            )

    def _unnamed_column(self) -> int | None:
        """The first column that has values, if it has no header: the corner that pandas leaves empty."""
        for at, name in enumerate(self.grid.names):
            if tidy(name) and not name.startswith("Unnamed: "):
                break
            if not among(self.grid.columns[at].slice(0, 100), [""], EMPTY).all():
                return at
        return None

    def _filter_late(self, cells: Cells) -> None:
        """Applies `keep` and `drop` to a wide table's two columns, and drops what `values` has emptied."""
        source = self.source
        melted = (source.wide.names, source.wide.values) if source.wide else ()
        for name in melted:
            for setting, filters in (("keep", source.keep), ("drop", source.drop)):
                if name in filters and name in self.late:
                    matching = among(cells.columns[name], filters[name], EMPTY)
                    cells.ignore(
                        _reason(setting, name, filters[name]), matching ^ (setting == "keep"), self.log
                    )
        for column in self.layout.feed.columns:
            if column.if_empty == "skip_row" and column.name in cells.columns:
                cells.ignore(
                    f"{column.name} is empty", among(cells.columns[column.name], [""], EMPTY), self.log
                )
        for name in source.values.keys() & cells.columns.keys():
            if name in melted[1:] or "" in source.drop.get(name, ()):
                cells.ignore(f"{name} is empty", among(cells.columns[name], [""], ()), self.log)

    def _filter(self, trimmer: Trimmer) -> None:
        grid, had = self.grid, len(self.grid.rows)
        texts = {c.name for c in self.layout.feed.columns if c.kind == "text"}
        amounts = {at for name, places in self.places.items() if name not in texts for at in places}
        for setting, filters in (("keep", self.source.keep), ("drop", self.source.drop)):
            for header, values in filters.items():
                places = find_header(header, grid.names, exact_wins=True) or self.places.get(header)
                if not places and (wide := self.source.wide) and header in (wide.names, wide.values):
                    self.late.add(header)
                    continue
                if not places:
                    similar = similar_header(header, [*grid.names, *grid.unread])
                    hint = f" Did you mean {similar!r}?" if similar else ""
                    named_in = f"sources.{self.log.source}.{setting}"
                    cause = f"has no column {header!r}, which {named_in} names.{hint}"
                    raise Refusal(cause, grid.header_row)
                self.filtered.add(places[0])
                matching = among(
                    grid.columns[places[0]], values, EMPTY if places[0] in amounts else EMPTY_TEXT
                )
                trimmer.ignore(_reason(setting, header, values), matching ^ (setting == "keep"))
        if had and not len(grid.rows):
            self.log.warn(f"keep and drop in [sources.{self.log.source}] leave none of its rows.")

    def _joined(self, places: list[int]) -> pa.Array:
        columns = [self.grid.columns[at] for at in places]
        if len(columns) == 1:
            return columns[0]
        parts = [as_cells(by_cell(column, tidy, pa.string()).values) for column in columns]
        return pc.if_else(pc.equal(parts[0], ""), "", pc.binary_join_element_wise(*parts, " / "))

    def _melted(self, cells: Cells, wide: Wide) -> Cells:
        """One row for each cell, in reading order."""
        grid, log, count = self.grid, self.log, len(cells.rows)
        skipped = set(map(header_key, wide.skip))
        places = [at for at in self._spare() if header_key(grid.names[at]) not in skipped]
        for at in [at for at in places if not tidy(grid.names[at])]:
            places.remove(at)
            if not among(grid.columns[at], [""], EMPTY).all():
                advice = log.setting('wide.skip = ""')
                log.refuse(
                    f"column {at + 1} has values but no header. Name it, or set {advice}.", grid.header_row
                )
        if not places:
            raise Refusal(
                f"has no column for a {wide.names}. Check the header and the delimiter.", grid.header_row
            )
        if count * len(places) > self.limits.cells:
            raise over_limit("has more cells", "cells", self.limits.cells)
        log.note(f"wide: {wide.values} for each {wide.names} in {len(places):,} columns")
        log.read += count * (len(places) - 1)
        row, column = np.divmod(np.arange(count * len(places)), len(places))
        stacked = pa.concat_arrays([as_cells(grid.columns[at]) for at in places])
        columns = {name: values.take(row) for name, values in cells.columns.items()}
        columns[wide.names] = pa.array([grid.names[at] for at in places]).dictionary_encode().take(column)
        columns[wide.values] = stacked.take(column * count + row)
        spare = sorted({*cells.spare_places} - {*places})
        melted = Cells(columns, cells.rows[row], row, self.places, spare, np.array(places)[column])
        melted.ignore("an empty cell", among(columns[wide.values], [""], EMPTY), log)
        return melted


def _reason(setting: str, header: str, values: list[str]) -> str:
    listed = " or ".join(repr(value) if value else "empty" for value in values)
    return f"{header} is {'not ' * (setting == 'keep')}{listed}"


def _is_adjusted(header: str) -> bool:
    """Whether a header is like `Adj Close`. Prices that are adjusted only for splits can be restored."""
    return bool(re.match(r"adj(usted)?(close|price|last)|(close|price)\(?adj", folded(header)))


def _begin_alike(wanted: str, header: str) -> bool:
    """Whether a header is a longer or a shortened form of the one wanted, as `Vol.` is of `volume`."""
    wanted, key = header_key(wanted), header_key(header)
    return key.startswith(wanted) or (wanted == "volume" and (key == "vol" or "volume" in key))


def _translated(values: pa.Array, words: dict[str, str]) -> pa.Array:
    meanings = {lowered(word): meaning for word, meaning in words.items()}
    return by_cell(values, lambda cell: meanings.get(lowered(cell), cell), pa.string()).values
