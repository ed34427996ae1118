"""Compares what a file says about its numbers with the currency and scale that the feed needs.

A certain statement that differs refuses the file. A doubtful one, and anything that looks like a unit and is
not understood, gives a warning. The setting `units` overrules both.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa

from vc_index_pipeline.feeds.cells.numbers import Numbers
from vc_index_pipeline.feeds.cells.text import shown
from vc_index_pipeline.feeds.reading_log import ReadingLog, in_toml, row_ranges
from vc_index_pipeline.feeds.units.statements import Statement, Statements
from vc_index_pipeline.feeds.units.wording import Mention, mentions_in_label
from vc_index_pipeline.schemas.feeds import MONEY, SAME_UNIT
from vc_index_pipeline.schemas.units import MINOR_UNITS, currencies_for
from vc_index_pipeline.settings.sources import OWN_CURRENCY

Needed = dict[str, np.ndarray]  # the rows that must be in each currency

_SUFFIXES = {10**3: "K", 10**6: "M", 10**9: "B"}
_LARGEST_AMOUNT = 2e13  # a scale that would take most of a column past this is about something else
_PLAIN = {"GBX": "GBX (pence)", "GBP": "GBP (pounds)", "USX": "US cents"}


def _unit_setting(name: str, currency: str, factor: Decimal | int) -> str:
    """The line of settings that gives a column this currency, which may be "" or "$", and this factor."""
    scale = _SUFFIXES.get(int(factor)) or f"{Decimal(factor).normalize():f}"
    if currency == "$" and scale.isalpha():
        return f'units.{name} = "${scale}"'
    if currency in ("", "$"):
        return f"units.{name} = {Decimal(factor).normalize():f}"
    return f'units.{name} = "{currency}{"" if factor == 1 else f" {scale}"}"'


def _named(mention: Mention) -> str:
    if len(mention.currencies) > 1:
        return shown(mention.text)
    (code,) = mention.currencies
    return _PLAIN.get(code, code)


class _Verdict:
    """Judges the statements about one column of numbers. `values` are its cells as they were converted."""

    def __init__(
        self,
        numbers: Numbers,
        values: pa.Array,
        file: Statements,
        needed: Callable[[], Needed],
        log: ReadingLog,
    ) -> None:
        self.numbers, self.values, self.file, self.needed, self.log = numbers, values, file, needed, log
        self.name, self.unit, self.rows = numbers.column.name, numbers.unit, file.cells.rows
        self.money = MONEY.get((file.layout.feed.name, self.name))
        self.is_listed = "security_id" in file.layout.feed.names
        self.statements = list(file.about(self.name))

    @cached_property
    def filled(self) -> np.ndarray:
        return np.asarray(self.values.is_valid())

    def _rows_of(self, statement: Statement) -> np.ndarray:
        return self.filled if statement.applies is None else self.filled & statement.applies

    def _where(self, statement: Statement, rows: np.ndarray) -> tuple[int | None, str]:
        """The row to name, and words for the other rows if the statement is not about all of them."""
        if statement.applies is None or statement.row:
            return statement.row, ""
        numbers = np.unique(self.rows[rows])
        return int(numbers[0]), f" (rows {row_ranges(numbers)})" if len(numbers) > 1 else ""

    def give(self) -> None:
        if self.money:
            self._judge_currencies()
        for statement in self.statements:
            if statement.mention.power:
                self._judge_scale(statement)
            elif not statement.mention.understood and self.money and self.name != "level":
                self._warn_of_unknown(statement)

    def _currency_statements(self) -> Iterator[Statement]:
        yield from (statement for statement in self.statements if statement.mention.currencies)
        for cell, currencies, rows in self.numbers.currency_signs():
            yield Statement(Mention(cell, currencies, certain=True), "cell", shown(cell), None, rows)

    def _judge_currencies(self) -> None:
        statements, unit = list(self._currency_statements()), self.unit
        if not statements and not (self.is_listed and unit.currencies):
            return
        needed = {
            code: rows & self.filled for code, rows in self.needed().items() if (rows & self.filled).any()
        }
        if unit.currencies and unit.currencies.isdisjoint(needed):
            given = Mention(str(self.file.layout.source.units[self.name]), unit.currencies, certain=True)
            statements = [Statement(given, "setting", f"the setting units.{self.name}")]
        for code, rows in needed.items():
            for statement, wrong in self._contrary(statements, code, rows):
                if wrong.any():
                    self._differs(statement, code, wrong, alone=len(needed) == 1)

    def _contrary(
        self, statements: list[Statement], code: str, rows: np.ndarray
    ) -> Iterator[tuple[Statement, np.ndarray]]:
        """The statements of another currency than `code`, each with those of the `rows` that it is about.

        Beside `post_money_usd`, a currency column tells of the amount before conversion, and does not count.
        Against a title, or with a bare `$`, such a header only makes the other statement doubtful.
        """
        headers = [
            s for s in statements if s.kind == "header" and s.mention.certain and code in s.mention.currencies
        ]
        for statement in statements:
            mention, wrong = statement.mention, self._rows_of(statement) & rows
            if code in mention.currencies:
                continue
            for header in headers if statement.kind in ("column", "title") else ():
                if header.mention.currencies.isdisjoint(mention.currencies):
                    covered = wrong & self._rows_of(header)
                    wrong = wrong & ~covered
                    if mention.certain and (statement.kind == "title" or len(header.mention.currencies) > 1):
                        yield replace(statement, mention=replace(mention, certain=False)), covered
            yield statement, wrong

    def _differs(self, statement: Statement, code: str, wrong: np.ndarray, alone: bool) -> None:
        """Deals with a statement of another currency than `code`. With `alone`, no row needs a third."""
        mention, unit, log = statement.mention, self.unit, self.log
        row, others = self._where(statement, wrong)
        is_subunit = code in {MINOR_UNITS.get(one) for one in mention.currencies}
        is_whole_unit = MINOR_UNITS.get(code) in mention.currencies
        verb = "says" if mention.certain else "suggests"
        said = f"{statement.place} {verb} that {self.name} is in {_named(mention)}{others}"
        if unit.overrules(code):
            if statement.kind == "cell" and not (is_subunit or is_whole_unit):
                log.warn(f"{said}. It is taken as {code}, as units.{self.name} says. Check the cell.", row)
            log.note(f"{self.name} is taken as {code}, whatever the file says")
            return
        said += f", not in {_PLAIN.get(code, code)}"
        if self.is_listed:
            said += f", the currency of {self.file.cells.cell('security_id', int(wrong.argmax()))!r}"
        factor = unit.factor if unit.scaled else self._stated_factor()
        overrule = log.setting(_unit_setting(self.name, code if alone else OWN_CURRENCY, factor))
        if not mention.certain or (statement.kind == "title" and code in unit.currencies):
            log.warn(f"{said}. It is read as {code}. If that is right, set {overrule}.", row)
            return
        if (is_subunit or is_whole_unit) and not (self.filled & ~wrong).any():
            converted = _unit_setting(self.name, code, factor * (100 if is_whole_unit else Decimal("0.01")))
            remedy = f"To convert it, set {converted}"
        else:
            remedy = self._remedy(statement, code)
        log.refuse(f"{said}. {remedy}. If the numbers are {code} as they stand, set {overrule}.", row)

    def _remedy(self, statement: Statement, code: str) -> str:
        """What to do about amounts in another currency, beginning with what loses no row."""
        grid, cells = self.file.grid, self.file.cells
        for header in (*(grid.names[at] for at in cells.spare_places), *grid.unread):
            is_alike = self.file.is_alike(header, self.name)
            if is_alike and any(mention.currencies == {code} for mention in mentions_in_label(header)):
                return f"To read {shown(header)} instead, set columns.{self.name} = {in_toml(header)}"
        if self.is_listed:
            return "Convert it, or correct the security's currency in listed_securities"
        if statement.header:
            kept = [text for text in self.file.values_under(statement.header) if code in currencies_for(text)]
            if kept:
                keep = f"keep.{in_toml(statement.header, key=True)} = {in_toml([*kept, ''])}"
                return f"Convert those rows, or leave them out with {keep}"
        return "Convert it"

    def _stated_factor(self) -> int:
        """The scale that the file gives for the whole column, which advice on its currency must not lose."""
        stated = (s for s in self.statements if s.mention.power and self._is_certain_scale(s))
        return next((10**statement.mention.power for statement in stated), 1)

    def _is_certain_scale(self, statement: Statement) -> bool:
        """Whether a scale is about this column beyond reasonable doubt, and so may refuse the file."""
        rows = self._rows_of(statement) & ~self.numbers.with_own_scale()
        sizes = self.values.to_numpy(zero_copy_only=False)[rows] / float(self.unit.factor)
        if not len(sizes) or np.median(sizes) * 10**statement.mention.power > _LARGEST_AMOUNT:
            return False
        if statement.kind in ("title", "column") and self.money != "total":
            # `In millions` is seldom about a price per share or a count, unless there are no other numbers.
            places = range(len(self.file.grid.columns))
            taken = self.file.cells.places.get(self.name, places)
            is_only = not any(self.file.holds_numbers(at) for at in places if at not in taken)
            is_count = not self.money and not self._is_of_money(statement)
            return statement.mention.certain and (is_only or is_count) and "except" not in statement.place
        return statement.mention.certain or (statement.kind == "header" and self.money == "total")

    def _is_of_money(self, scale: Statement) -> bool:
        return any(s.place == scale.place and s.mention.currencies for s in self.statements)

    def _judge_scale(self, statement: Statement) -> None:
        unit, factor = self.unit, 10**statement.mention.power
        rows = self._rows_of(statement) & ~self.numbers.with_own_scale()
        if unit.factor == factor or unit.is_number or not rows.any() or self._is_about_others(statement):
            return
        given = self.file.layout.source.units
        certain = self._is_certain_scale(statement)
        currency = "" if not self.money else unit.code or ("" if self.is_listed else "$")
        scaled = _unit_setting(self.name, currency, factor)
        as_written = f'units.{self.name} = "{unit.code} 1"' if unit.code else f"units.{self.name} = 1"
        row, others = self._where(statement, rows)
        said = f"{statement.place} suggests that numbers are scaled: {self.name} by {factor:,}{others}"
        if (self.filled & ~self.numbers.with_own_scale() & ~rows).any():
            advice = (
                f"Other rows differ, so write each scale in its cell, as in 2.5B, or else set {as_written}"
            )
        else:
            advice = f"Set {scaled}, or if they are not, {as_written}"
        # A header or a title that the settings answer with another scale may just be about something else.
        is_answered = (
            bool(given) if statement.kind == "title" else self.name in given and statement.kind != "column"
        )
        if certain and not is_answered:
            self.log.refuse(f"{said}. {self.log.setting(advice)}.", row)
        else:
            self.log.warn(
                f"{said}. They are read as {given.get(self.name, 'written')}. {self.log.setting(advice)}.",
                row,
            )

    def _is_about_others(self, statement: Statement) -> bool:
        """Whether a scale cannot matter to this column."""
        file, feed = self.file, self.file.layout.feed.name
        if self.name in SAME_UNIT:  # only their ratios are used
            names = [name for name in SAME_UNIT if name in file.cells.places]
            powers = {frozenset(s.mention.power for s in file.about(name)) - {0} for name in names}
            return len(powers) == 1 and file.layout.source.units.keys().isdisjoint(SAME_UNIT)
        if self.name in ("ratio", "free_float", "weight", "level"):
            return True
        if statement.kind not in ("title", "column") or self.money == "total":
            return False
        has_totals = any(MONEY.get((feed, name)) == "total" for name in file.cells.columns)
        place = statement.place.lower()
        if self.money and ("except" in place or "price" in place):
            return "except" in place
        return has_totals or self.name == "usd_rate"

    def _warn_of_unknown(self, statement: Statement) -> None:
        rows = self._rows_of(statement)
        if self.name in self.file.layout.source.units or not rows.any():
            return
        read = "in each security's currency" if self.is_listed else "in USD"
        row, others = self._where(statement, rows)
        self.log.warn(
            f"{statement.place} has {shown(statement.mention.text)}, which may be a unit and is not "
            f"understood{others}. {self.name} is read {read} and unscaled. If that is right, set "
            f"{self.log.setting(f'units.{self.name} = 1')}; otherwise give its factor there.",
            row,
        )


def check_units(
    numbers: dict[str, Numbers],
    values: dict[str, pa.Array],
    file: Statements,
    needed: Callable[[], Needed],
    log: ReadingLog,
) -> None:
    """Enters a refusal or a warning in `log` for each unit that the file states and the feed cannot take.

    `numbers` and `values` hold each column before and after conversion. `needed` is called only if the file
    names a currency.
    """
    for name, column in numbers.items():
        if column.column.kind == "number" and name not in file.layout.source.constants:
            _Verdict(column, values[name], file, needed, log).give()
