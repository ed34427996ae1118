"""A file's way from its bytes to rows of its feed's declared types. `_rows_of` lists the steps in order.

Each step enters in the file's log what it decided and what it found wrong. `ingest` stores the result.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.columns import Converter
from vc_index_pipeline.feeds.discovery import FeedFile
from vc_index_pipeline.feeds.formats.grid import Grid
from vc_index_pipeline.feeds.formats.opening import open_grids
from vc_index_pipeline.feeds.layout import adjustments
from vc_index_pipeline.feeds.layout.mapping import Mapper
from vc_index_pipeline.feeds.layout.references import References
from vc_index_pipeline.feeds.layout.stacking import stacked
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal
from vc_index_pipeline.feeds.source_layout import EURO_RATES, Layout, layout_of
from vc_index_pipeline.feeds.units import rates
from vc_index_pipeline.feeds.units.statements import Statements
from vc_index_pipeline.feeds.units.verdict import check_units


def read_file(content: bytes, layout: Layout, references: References, log: ReadingLog) -> pa.Table | None:
    """The feed's columns and `source_row`, without rows that have a problem; None if it cannot be read."""
    try:
        # Open: the bytes are unpacked and decoded, and become a grid of cells for each sheet that is read.
        grids, name = open_grids(content, log.file, layout, references.config.settings.limits, log)
        if layout.is_euro_rates(f"{log.file} {name}", grids[0].names):
            log.note("the ECB's reference rates")
            layout = Layout(layout.feed, layout.source.model_copy(update=EURO_RATES), layout.names)
        tables = [_rows_of(grids.pop(0), layout, references, log) for _ in range(len(grids))]
        table = tables[0] if len(tables) == 1 else pa.concat_tables(map(_with_plain_text, tables))
        # Prices that the source adjusted for later splits become the prices as they were quoted.
        return _as_quoted(table, layout, references, log)
    except Refusal as refusal:
        log.refuse(refusal.cause, refusal.row)
        return None


def _rows_of(grid: Grid, layout: Layout, references: References, log: ReadingLog) -> pa.Table:
    config, source = references.config, layout.source
    # Lay out: the feed's columns are found, and titles, footers and filtered rows are set aside.
    grid = stacked(grid, layout, log)
    cells = Mapper(grid, layout, config.settings.limits, log).cells()
    # Vendors' names for companies become company ids.
    references.identify(cells, layout, log)
    # Convert: cells become dates, numbers and words.
    converter = Converter(log, source, cells.rows)
    columns = converter.convert(
        layout.feed, cells.columns, references.known_names, references.zone, grid.delimiter, grid.epoch
    )
    # Check: every currency and scale that the file states is compared with what the feed needs.
    statements = Statements(log.file, grid, cells, layout)
    check_units(converter.numbers, columns, statements, lambda: references.needed_currencies(columns), log)
    table = pa.table({**columns, "source_row": cells.rows})
    if not converter.sound.all():
        table = table.filter(converter.sound)
    if not len(table):
        return table
    if layout.feed.name == "benchmarks":  # A download may go back further than the calendar does.
        early = pc.less(table["date"], references.span[0])
        log.ignore("before the calendar starts", table["source_row"].filter(early).to_numpy())
        table = table.filter(pc.invert(early))
    # Exchange rates become USD for one unit, and are compared with the known size of their currency.
    if source.rates_per or source.rates_in:
        table = adjustments.in_dollars(table, source, log)
    if source.wide:
        _refuse_repeated_columns(table, layout, source.wide.names)
    if "weight" in converter.numbers:
        _refuse_mixed_percentages(table, converter.numbers["weight"].with_own_scale()[converter.sound], log)
    if layout.feed.name == "fx_rates":
        header = grid.names[cells.places["usd_rate"][0]] if "usd_rate" in cells.places else ""
        rates.check_rates(table, source, header, log)
    return table


def _with_plain_text(table: pa.Table) -> pa.Table:
    """Text is held in a dictionary in some sheets and not in others, and they must agree to be joined."""
    kinds = (pa.string() if pa.types.is_dictionary(kind) else kind for kind in table.schema.types)
    return table.cast(pa.schema(zip(table.column_names, kinds, strict=True)))


def _refuse_repeated_columns(table: pa.Table, layout: Layout, name: str) -> None:
    keys = ["source_row", *layout.feed.key]
    counted = table.group_by(keys).aggregate([([], "count_all")])
    if twice := counted.filter(pc.greater(counted["count_all"], 1)).slice(0, 1).to_pylist():
        raise Refusal(f"two columns are both {twice[0][name]!r}. Keep one.", twice[0]["source_row"])


def _refuse_mixed_percentages(table: pa.Table, in_percent: np.ndarray, log: ReadingLog) -> None:
    """Beside 25%, a bare 75 would count 300 times as much. A bare 0.75 is right: the basket adds up to 1."""
    weights = table.append_column("in_percent", pa.array(in_percent)).filter(pc.field("weight") > 0)
    baskets = weights.group_by(["date", "index_id"]).aggregate(
        [("in_percent", "any"), ("in_percent", "all"), ("weight", "sum"), ("source_row", "min")]
    )
    for basket in baskets.to_pylist():
        if basket["in_percent_any"] and not basket["in_percent_all"] and abs(basket["weight_sum"] - 1) > 0.01:
            which = f"{basket['index_id']!r} on {basket['date']}"
            log.refuse(
                f"only some weights of {which} have a % sign. Write all in one way.", basket["source_row_min"]
            )


def _as_quoted(table: pa.Table, layout: Layout, references: References, log: ReadingLog) -> pa.Table:
    as_of = layout.source.split_adjusted_as_of
    if not as_of or not len(table):
        return table
    last, splits, setting = (
        pc.max(table["date"]).as_py(),
        references.splits(layout),
        log.setting("split_adjusted_as_of"),
    )
    if "action" not in table.column_names:
        if isinstance(as_of, date) and as_of < last:
            raise Refusal(
                f"has prices up to {last}, so it was not adjusted as of {as_of}. Correct {setting}."
            )
    elif not isinstance(as_of, date):  # The last action says little about the day of the download.
        subjects = {*table[layout.feed.key[1]].to_pylist()}
        if later := next((split for split in splits if split[0] in subjects and split[1] > last), None):
            raise Refusal(
                f"ends before the split of {later[0]!r} on {later[1]}, so it may not be adjusted for it. "
                f"Give the day of the download as {setting}."
            )
    return adjustments.as_quoted(table, splits, as_of if isinstance(as_of, date) else last, log)


def read_splits_ahead(files: list[FeedFile], references: References) -> None:
    """Back-adjusted actions need the splits of their own feed, which is not stored yet. This reads them."""
    settings, found = references.config.settings, {}
    layouts = {file: layout_of(file.feed, file.name, settings.sources) for file in files}
    if not any(layout.source.split_adjusted_as_of for layout in layouts.values()):
        return
    for file, layout in sorted(layouts.items(), key=lambda pair: pair[0].name.count("/") > 1):
        as_written = replace(layout, source=layout.source.model_copy(update={"split_adjusted_as_of": None}))
        with suppress(OSError):  # Whatever is wrong with the file is reported when its turn comes.
            if not any(layout.mistakes()) and file.path.stat().st_size <= settings.limits.file_mb * 1e6:
                rows = read_file(file.path.read_bytes(), as_written, references, ReadingLog(file.name, None))
                for row in rows.to_pylist() if rows else ():
                    if row["action"] == "split" and row["ratio"]:
                        found[row[file.feed.key[1]], row["date"]] = row["ratio"]
    references.splits_by_feed[files[0].feed.name] = sorted((*key, ratio) for key, ratio in found.items())
