"""Reads one file into its feed's declared types.

The bytes become a grid of cells (`formats`), rows that are not data are set aside (`trimming`), the source's
layout becomes the feed's (`mapping`, `references`), cells become values (`cells`), and what the source did
to its numbers is undone (`adjustments`). Each step enters what it decided in the file's log.
"""

from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.columns import Converter
from vc_index_pipeline.feeds.formats.opening import open_grid
from vc_index_pipeline.feeds.layout import adjustments
from vc_index_pipeline.feeds.layout.mapping import Mapper
from vc_index_pipeline.feeds.layout.references import References
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal
from vc_index_pipeline.feeds.source_layout import EURO_RATES, Layout


def _refuse_repeated_columns(table: pa.Table, layout: Layout, name: str) -> None:
    keys = ["source_row", *layout.feed.key]
    counted = table.group_by(keys).aggregate([([], "count_all")])
    if twice := counted.filter(pc.greater(counted["count_all"], 1)).slice(0, 1).to_pylist():
        raise Refusal(f"two columns are both {twice[0][name]!r}. Keep one.", twice[0]["source_row"])


def _read(content: bytes, layout: Layout, references: References, log: ReadingLog) -> pa.Table:
    config = references.config
    limits = config.settings.limits
    grid, inner_name = open_grid(content, log.file, layout, limits, log)
    if layout.is_euro_rates(f"{log.file} {inner_name}", grid.names):
        log.note("the ECB's reference rates")
        layout = Layout(layout.feed, layout.source.model_copy(update=EURO_RATES), layout.names)
    source, delimiter = layout.source, grid.delimiter
    cells = Mapper(grid, layout, limits, log).cells()
    del grid
    references.identify(cells, layout, log)
    converter = Converter(log, source, cells.rows)
    columns = converter.convert(layout.feed, cells.columns, config.vendors, references.zone, delimiter)
    table = pa.table({**columns, "source_row": cells.rows})
    if not converter.sound.all():
        table = table.filter(converter.sound)
    if not len(table):
        return table
    if source.rates_per:
        table = adjustments.in_dollars(table, source.rates_per, log)
    if source.wide:
        _refuse_repeated_columns(table, layout, source.wide.names)
    if as_of := source.split_adjusted_as_of:
        last = pc.max(table["date"]).as_py()
        if isinstance(as_of, date) and as_of < last:
            setting = log.setting("split_adjusted_as_of")
            raise Refusal(
                f"has prices up to {last}, so it was not adjusted as of {as_of}. Correct {setting}."
            )
        day = as_of if isinstance(as_of, date) else last
        table = adjustments.as_quoted(table, references.splits(layout), day, log)
    return table


def read_file(content: bytes, layout: Layout, references: References, log: ReadingLog) -> pa.Table | None:
    """The feed's columns and `source_row`. Rows that have a problem are left out."""
    try:
        return _read(content, layout, references, log)
    except Refusal as refusal:
        log.refuse(refusal.cause, refusal.row)
        return None
