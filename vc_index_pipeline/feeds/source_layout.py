"""Which settings apply to a file, and which of its columns are the feed's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from vc_index_pipeline.errors import Problem, closest, did_you_mean
from vc_index_pipeline.feeds.cells.text import folded, tidy
from vc_index_pipeline.feeds.discovery import is_fetched
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.settings.sources import OWN_CURRENCY, Source, Wide, file_pattern, parse_unit

# The feeds that may be back-adjusted for splits, each with the feed that records its splits.
SPLIT_ADJUSTABLE = {
    **dict.fromkeys(("vendor_prices", "public_prices", "corporate_actions"), "corporate_actions"),
    **dict.fromkeys(("listed_prices", "listed_actions"), "listed_actions"),
}
# A header with one of these words names a column that says what unit other columns are in.
CURRENCY_WORDS = frozenset(
    ("currency", "currencies", "ccy", "crncy", "curr", "cur", "fx", "denomination", "denom")
) | {"währung", "waehrung", "whg", "devise", "monnaie", "moneda", "divisa", "moeda", "valuta", "通貨", "币种"}
SCALE_WORDS = frozenset(("unit", "units", "uom", "scale", "scaling", "multiplier", "magnitude", "einheit"))
EURO_RATES = {"wide": Wide(names="currency", values="usd_rate"), "rates_per": "EUR"}

EMPTY_CORNER_FIT = 0.9  # of a wide table whose first column has no header: less than if it had the right one

_IN_DOLLARS = re.compile(r"[(\[](in)?(usd|us\$|\$)[)\]]$")


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    return _IN_DOLLARS.sub("", folded(header))


@lru_cache(maxsize=4096)
def header_words(header: str) -> tuple[str, ...]:
    """The words of a header in lower case, whether it is `priceCcy`, `PRICE_CCY` or `Price (ccy)`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?=currency|ccy|crncy)|(?<=currency))", " ", tidy(header))
    return tuple(re.findall(r"[^\W_]+", spaced.lower()))


def is_named_for_units(header: str) -> bool:
    return any(word in CURRENCY_WORDS or word in SCALE_WORDS for word in header_words(header))


@dataclass
class Layout:
    """How a file is expected to look: its feed, and the settings that apply to it."""

    feed: Feed
    source: Source = field(default_factory=Source)
    names: list[str] = field(default_factory=list)  # of the sources that add up to `source`

    @cached_property
    def headers(self) -> dict[str, list[str]]:
        """For each column of the feed that the file's columns supply, the headers to look for."""
        wide = self.source.wide
        elsewhere = {*self.source.constants, *((wide.names, wide.values) if wide else ())}
        return {
            name: self.source.columns.get(name, [name]) for name in self.feed.names if name not in elsewhere
        }

    @cached_property
    def required(self) -> list[str]:
        optional = {column.name for column in self.feed.columns if column.optional} - {*self.source.columns}
        return [name for name in self.headers if name not in optional]

    @cached_property
    def _required_keys(self) -> set[str]:
        return {header_key(header) for name in self.required for header in self.headers[name]}

    @cached_property
    def other_headers(self) -> dict[str, str]:
        """The feed's column for the key of each other header that it may have, unless settings name one."""
        columns = [column for column in self.feed.columns if column.name not in self.source.columns]
        return {header_key(header): column.name for column in columns for header in column.other_headers}

    def fit(self, cells: Sequence[str]) -> float:
        """The share of the required headers that a row holds."""
        keys = {header_key(cell) for cell in cells if cell and len(cell) < 300} - {""}
        keys |= {header_key(name) for key, name in self.other_headers.items() if key in keys}
        return len(keys & self._required_keys) / len(self._required_keys) if self._required_keys else 1.0

    def _fit_with_empty_corner(self, cells: Sequence[str]) -> float:
        """The same, where the first cell is empty. It may stand for a wide table's one fixed column."""
        if "" in self._required_keys:
            return min(self.fit(cells) + 1 / len(self._required_keys), 1.0)
        is_wide = self.source.wide and len(self._required_keys) == 1
        return max(self.fit(cells), EMPTY_CORNER_FIT if is_wide else 0)

    def best_header(self, rows: Sequence[tuple[int, list[str]]]) -> tuple[int, tuple[float, int]]:
        """The position of the numbered row that is most like the header, and a score to compare."""
        best, score, fullest = 0, (-1.0, 0), 0
        for at, (number, cells) in enumerate(rows):
            if self.source.header_row in (None, number):
                filled = sum(bool(cell.strip()) for cell in cells)
                # Under a full row, a row with an empty first cell is a total or lacks its date.
                has_corner = filled >= max(fullest, 1) and not cells[0].strip()
                fit = self._fit_with_empty_corner(cells) if has_corner else self.fit(cells)
                if fit == 1 and filled and not self.source.wide:
                    return at, (fit, filled)
                if (fit, filled) > score:
                    best, score = at, (fit, filled)
                fullest = max(fullest, filled)
        return best, score

    def is_euro_rates(self, file_name: str, names: Sequence[str]) -> bool:
        """The ECB's file does not say what its rates are against, so it is known by name or by header."""
        if self.feed.name != "fx_rates" or self.source.wide or self.source.columns or self.source.rates_in:
            return False
        codes = [tidy(name) for name in names if tidy(name)]
        named = "eurofxref" in file_name.lower() and "USD" in codes
        return "EUR" not in codes and (named or (codes[:3] == ["Date", "USD", "JPY"] and len(codes) > 25))

    def mistakes(self) -> Iterator[Problem]:
        """What the settings ask for that this feed does not have."""
        source, feed = self.source, self.feed
        place = f"sources.{' and '.join(self.names)}"
        wide = [source.wide.names, source.wide.values] if source.wide else []
        causes = [
            f"{setting}: {feed.name} has no column {name!r}."
            + (did_you_mean(name, feed.names) or f" Its columns are: {', '.join(feed.names)}.")
            for setting, names in (
                ("columns", source.columns),
                ("constants or files", source.constants),
                ("units", source.units),
                ("values", source.values),
                ("wide", wide),
            )
            for name in names
            if name not in feed.names
        ]
        given = [*source.columns, *source.constants, *wide]
        causes += [f"{name} is given twice. Keep one." for name in sorted({*given}) if given.count(name) > 1]
        for column in feed.columns:
            if column.name in source.units and column.kind not in ("number", "integer"):
                causes.append(f"units: {column.name} is not a number. Remove its unit.")
            unit = parse_unit(source.units.get(column.name, 1))
            is_foreign = unit.code == OWN_CURRENCY or (unit.currencies and "USD" not in unit.currencies)
            if is_foreign and "security_id" not in feed.names:
                causes.append(f"units: {column.name} is in USD, and nothing is converted. Convert the file.")
        rates = [setting for setting in ("rates_per", "rates_in") if getattr(source, setting)]
        if rates and feed.name != "fx_rates":
            causes.append(f"{rates[0]} is for fx_rates, not {feed.name}. Remove it.")
        if len(rates) > 1:
            causes.append("rates_per and rates_in are opposites. Keep one.")
        if source.split_adjusted_as_of and feed.name not in SPLIT_ADJUSTABLE:
            causes.append(f"split_adjusted_as_of is for {', '.join(SPLIT_ADJUSTABLE)}, not {feed.name}.")
        if source.unknown_companies == "ignore" and not feed.refers_to_companies:
            causes.append(f"unknown_companies does not apply to {feed.name}. Remove it.")
        return (Problem("vc_index.toml", f"{place}: {cause}") for cause in causes)


def layout_of(feed: Feed, path: str, sources: dict[str, Source]) -> Layout:
    """Every source that matches applies: first the one for the whole feed, then the others in order."""
    if is_fetched(path):
        return Layout(feed, _NO_SETTINGS)
    settings: dict[str, Any] = {}
    names = []
    for name, source in sorted(sources.items(), key=lambda item: bool(item[1].files)):
        found = next(filter(None, (file_pattern(one).fullmatch(tidy(path)) for one in source.files)), None)
        if not found and (source.files or name != feed.name):
            continue
        names.append(name)
        given = {setting: getattr(source, setting) for setting in source.model_fields_set - {"files"}}
        given["constants"] = source.constants | (found.groupdict() if found else {})
        for setting, other in (("columns", "constants"), ("constants", "columns")):
            kept = settings.get(other, {}).items()
            settings[other] = {key: value for key, value in kept if key not in given.get(setting, {})}
        for setting, value in given.items():
            settings[setting] = settings.get(setting, {}) | value if isinstance(value, dict) else value
    return Layout(feed, _NO_SETTINGS.model_copy(update=settings) if names else _NO_SETTINGS, names)


_NO_SETTINGS = Source()


def find_header(wanted: str, names: Sequence[str], exact_wins: bool) -> list[int]:
    exact = [at for at, name in enumerate(names) if tidy(name) == wanted] if exact_wins else []
    key = header_key(wanted)
    return exact or [at for at, name in enumerate(names) if header_key(name) == key]


def similar_header(wanted: str, names: Sequence[str]) -> str | None:
    """The header that is most likely a misspelling of the one wanted, if any is."""
    return closest(wanted, [tidy(name) for name in names if len(name) < 300], cutoff=0.7)
