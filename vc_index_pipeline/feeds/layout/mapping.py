"""Turns a grid in a source's own layout into one column of cells for each column of the feed."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    EMPTY_TEXT,
    as_cells,
    by_cell,
    cell_of,
    lowered,
    shown,
    tidy,
)
from vc_index_pipeline.feeds.formats.grid import Grid
from vc_index_pipeline.feeds.layout.trimming import FOREIGN, SCALED, Trimmer, among
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal, over_limit, row_ranges
from vc_index_pipeline.feeds.source_layout import (
    CURRENCY_HEADERS,
    Layout,
    find_header,
    header_key,
    similar_header,
)
from vc_index_pipeline.settings.sources import DOLLARS, Limits, Wide


@dataclass
class Cells:
    columns: dict[str, pa.Array]
    rows: np.ndarray

    def ignore(self, reason: str, which: np.ndarray, log: ReadingLog) -> None:
        if which.any():
            log.ignore(reason, self.rows[which])
            kept = pa.array(~which)
            self.columns = {name: values.filter(kept) for name, values in self.columns.items()}
            self.rows = self.rows[~which]


class Mapper:
    def __init__(self, grid: Grid, layout: Layout, limits: Limits, log: ReadingLog) -> None:
        self.grid, self.layout, self.limits, self.log = grid, layout, limits, log
        self.source = layout.source
        self.places: dict[str, list[int]] = {}  # the grid's columns for each column of the feed
        self.filtered: set[int] = set()

    def cells(self) -> Cells:
        grid, source = self.grid, self.source
        self._locate()
        if not self.places and self.log.problems:
            return Cells({}, grid.rows[:0])
        trimmer = Trimmer(grid, self.layout, {name: at[0] for name, at in self.places.items()}, self.log)
        trimmer.trim()
        self._filter(trimmer)
        self._require_dollars(trimmer)
        cells = Cells({name: self._joined(places) for name, places in self.places.items()}, grid.rows)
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
        numeric = {column.name for column in self.layout.feed.columns if column.kind == "number"}
        if grid.header_row not in (None, 1):
            log.note(f"header in row {grid.header_row}")
        for name, headers in self.layout.headers.items():
            mapped = name in self.source.columns
            found = {header: find_header(header, grid.names, exact_wins=mapped) for header in headers}
            missing += [(name, header) for header, places in found.items() if not places]
            for header, places in found.items():
                if len(places) > 1:
                    log.refuse(f"the column {header!r} is there twice. Keep one.", grid.header_row)
            if all(found.values()):
                self.places[name] = [places[0] for places in found.values()]
                unit = self.source.units.get(name)
                if mapped or unit:
                    log.note(
                        f"{name} from {' / '.join(map(shown, headers))}" + (f" in {unit}" if unit else "")
                    )
                if name in numeric and not unit and SCALED.search(lowered(headers[0])):
                    advice = log.setting(f'units.{name} = "$B" (or "$M", "$K", or 1 for none)')
                    log.refuse(f"the header {headers[0]!r} names a unit. Set {advice}.", grid.header_row)
        spare = self._spare_names()
        for name, header in missing:
            similar = similar_header(header, spare)
            if not similar and name not in self.layout.required:
                similar = next((tidy(h) for h in spare if header_key(h).startswith(header_key(header))), None)
            mapping = log.setting(f'columns.{name} = "{similar or "HEADER"}"')
            advice = (
                f"Rename {similar!r} if that is it, or set {mapping}."
                if similar
                else f"Add it, or set {mapping}."
            )
            if name in self.layout.required:
                if not similar and name in ("date", "vendor"):
                    advice += f" If it is the same for the whole file, set constants.{name} there."
                if not similar and spare:
                    advice += f" The file has {', '.join(map(shown, spare[:12]))}."
                log.refuse(f"the column {header!r} is missing. {advice}", grid.header_row)
            elif similar and not self.source.wide:
                log.warn(f"there is no column {name!r}. {advice}")

    def _filter(self, trimmer: Trimmer) -> None:
        grid, had = self.grid, len(self.grid.rows)
        texts = {c.name for c in self.layout.feed.columns if c.kind == "text"}
        amounts = {at for name, places in self.places.items() if name not in texts for at in places}
        for setting, filters in (("keep", self.source.keep), ("drop", self.source.drop)):
            for header, values in filters.items():
                places = find_header(header, grid.names, exact_wins=True) or self.places.get(header)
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
                listed = " or ".join(repr(value) if value else "empty" for value in values)
                if setting == "keep":
                    trimmer.ignore(f"{header} is not {listed}", ~matching)
                else:
                    trimmer.ignore(f"{header} is {listed}", matching)
        if had and not len(grid.rows):
            self.log.warn(f"keep and drop in [sources.{self.log.source}] leave none of its rows.")

    def _require_dollars(self, trimmer: Trimmer) -> None:
        """A private market's amounts are in USD. A file that says otherwise must not pass for it."""
        grid = self.grid
        if not trimmer.amounts or not self.layout.feed.refers_to_companies:
            return
        for at in trimmer.amounts:
            if FOREIGN.search(lowered(grid.names[at])):
                self.log.refuse(f"{shown(grid.names[at])} is not in USD. Convert it.", grid.header_row)
        named = {at for name in CURRENCY_HEADERS for at in find_header(name, grid.names, exact_wins=False)}
        for at in sorted(named - self.filtered):
            if len(foreign := grid.rows[~among(grid.columns[at], ["", *DOLLARS])]):
                advice = self.log.setting(f'keep.{header_key(grid.names[at])} = "USD"')
                cause = (
                    f"the currency is not USD, in rows {row_ranges(foreign)}. Convert them, or set {advice}."
                )
                self.log.refuse(cause, int(foreign[0]))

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
        melted = Cells(columns, cells.rows[row])
        melted.ignore("an empty cell", among(columns[wide.values], [""], EMPTY), log)
        return melted


def _translated(values: pa.Array, words: dict[str, str]) -> pa.Array:
    meanings = {lowered(word): meaning for word, meaning in words.items()}
    return by_cell(values, lambda cell: meanings.get(lowered(cell), cell), pa.string()).values
