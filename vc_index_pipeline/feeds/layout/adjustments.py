"""Undoes what a source did to its numbers: back-adjustment for splits, and rates against another currency."""

from collections import defaultdict
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.text import distinct
from vc_index_pipeline.feeds.reading_log import ReadingLog
from vc_index_pipeline.settings.sources import Source


def _with(table: pa.Table, name: str, values: pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, values)


def as_quoted(
    table: pa.Table, splits: list[tuple[str, date, float]], as_of: date, log: ReadingLog
) -> pa.Table:
    """Multiplies each price or amount by the ratio of every split after its day and up to `as_of`."""
    subject = "security_id" if "security_id" in table.column_names else "company_id"
    names, positions = distinct(table[subject].combine_chunks())
    by_name = defaultdict(list)
    for name, day, ratio in splits:
        if day <= as_of:
            by_name[name].append((np.datetime64(day), ratio))
    codes, days, factors, undone = np.asarray(positions), table["date"].to_numpy(), np.ones(len(table)), 0
    for at, name in enumerate(names):
        for split_day, ratio in by_name.get(name, ()):
            earlier = (codes == at) & (days < split_day)
            factors[earlier] *= ratio
            undone += bool(earlier.any())
    log.note(f"back-adjusted as of {as_of}: {undone} split{'s' * (undone != 1)} undone")
    for name in {"price", "close", "amount", "volume"} & {*table.column_names}:
        table = _with(table, name, (pc.divide if name == "volume" else pc.multiply)(table[name], factors))
    return table


def in_dollars(table: pa.Table, source: Source, log: ReadingLog) -> pa.Table:
    """From rates against a base currency to USD for one unit. The dollar's row becomes the base's."""
    base = source.rates_per or source.rates_in
    log.note(f"rates are {'per' if source.rates_per else 'in'} {base}")
    if base == "USD":
        return _with(table, "usd_rate", pc.divide(1.0, table["usd_rate"])) if source.rates_per else table
    if source.rates_in:
        table = _with(table, "usd_rate", pc.divide(1.0, table["usd_rate"]))
    currencies = table["currency"].cast(pa.string())
    is_dollar = pc.equal(currencies, "USD")
    dollars = table.filter(is_dollar)
    per_base = dollars["usd_rate"].take(pc.index_in(table["date"], dollars["date"].combine_chunks()))
    lacking = np.unique(table["source_row"].filter(pc.is_null(per_base)))
    log.refuse_rows(
        lacking, lambda _: f"the day has no rate between USD and {base}. Add it, or remove the row."
    )
    table = _with(table, "usd_rate", pc.if_else(is_dollar, per_base, pc.divide(per_base, table["usd_rate"])))
    table = _with(table, "currency", pc.if_else(is_dollar, base, currencies))
    is_base = pc.equal(currencies, base)
    log.ignore(f"{base} per {base}", table["source_row"].filter(is_base).to_numpy())
    return table.filter(pc.and_not(pc.is_valid(per_base), is_base))
