"""Catches exchange rates that are upside down or in another unit, by the known size of their currency."""

import re
from datetime import date

import numpy as np
import pyarrow as pa

from vc_index_pipeline.feeds.cells.text import distinct, shown
from vc_index_pipeline.feeds.reading_log import ReadingLog, row_ranges
from vc_index_pipeline.schemas.units import MINOR_UNITS, UNITS_PER_DOLLAR
from vc_index_pipeline.settings.sources import Source, parse_unit

_TIMES_OFF = 3  # how far outside its known range a rate must be for the file to be refused
_KNOWN_SINCE = np.datetime64(date(1999, 1, 1))
_PER_DOLLAR = re.compile(r"per.?(1.?)?(usd|us.?\$|\$|(u\.?s\.?.?)?dollar)|^usd.?[a-z]{3}(=x)?$|^dex\w\wus$")


def _usual_dollars(currency: str) -> tuple[float, float] | None:
    """The least and the most that one unit of a currency has been worth."""
    per_dollar = UNITS_PER_DOLLAR.get(MINOR_UNITS.get(currency, currency))
    part = 0.01 if currency in MINOR_UNITS else 1
    return (part / per_dollar[1], part / per_dollar[0]) if per_dollar else None


def check_rates(table: pa.Table, source: Source, header: str, log: ReadingLog) -> None:
    """Refuses rates that are many times off, and warns of those that fit better the other way up.

    `table` holds USD for one unit, as it would be stored. `header` is that of the file's column of rates.
    """
    if parse_unit(source.units.get("usd_rate", "")).overrules("USD"):
        return
    currencies, positions = distinct(table["currency"].combine_chunks())
    codes, recent = np.asarray(positions), table["date"].to_numpy() >= _KNOWN_SINCE
    all_rates, all_rows = table["usd_rate"].to_numpy(), table["source_row"].to_numpy()
    factor = parse_unit(source.units.get("usd_rate", "")).factor
    overrule = f'units.usd_rate = "USD{"" if factor == 1 else f" {factor}"}"'
    base = source.rates_per or source.rates_in or "USD"
    turn = "take out rates_per" if source.rates_per else 'set rates_per = "USD"'
    if base != "USD" or source.rates_in:
        wrong_way, right_way = ("rates_per", "rates_in") if source.rates_per else ("rates_in", "rates_per")
        turn = f'set {right_way} = "{base}" in place of {wrong_way}'
    earlier = len(log.problems) + len(log.warnings)
    for at, currency in enumerate(currencies):
        of_currency = (codes == at) & recent
        if not (usual := _usual_dollars(currency)) or not of_currency.any():
            continue
        (least, most), rates, rows = usual, all_rates[of_currency], all_rows[of_currency]
        far = (rates < least / _TIMES_OFF) | (rates > most * _TIMES_OFF)
        outside = (rates < least) | (rates > most)
        inverted = bool(np.mean((1 / rates >= least) & (1 / rates <= most)) > 0.9 and outside.mean() > 0.5)
        if not far.any() and not inverted:
            continue
        wrong = far if far.any() else outside
        others = f" (rows {row_ranges(rows[wrong])})" if wrong.sum() > 1 else ""
        remedy = (
            f"It looks upside down: if so, {turn}"
            if inverted
            else "Correct it, or name the currency that the rates are quoted against in rates_per or "
            "rates_in, or for a rate per 100 units set units.usd_rate = 0.01"
        )
        cause = (
            f"one {currency} would be ${rates[wrong][0]:,.6g}{others}, but it is known to be between "
            f"${least:.3g} and ${most:.3g}. {remedy}. If it is right, set {log.setting(overrule)}."
        )
        # Every other rate is worked out from the base currency's.
        (log.refuse if far.any() or currency == base else log.warn)(cause, int(rows[wrong][0]))
    is_doubted = len(log.problems) + len(log.warnings) > earlier
    if (
        not is_doubted
        and not source.rates_per
        and header != "usd_rate"
        and _PER_DOLLAR.search(header.lower())
    ):
        log.warn(
            f"the header {shown(header)} suggests units for one dollar, and is read as dollars for one unit. "
            f"If it is upside down, {turn}. If it is right, set {log.setting(overrule)}."
        )
