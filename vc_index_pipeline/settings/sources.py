"""The `[sources.NAME]` and `[limits]` tables: how files that are not in a feed's own layout are read."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, field_validator

from vc_index_pipeline.methodology.rules.section import Count, Section
from vc_index_pipeline.schemas.units import CURRENCY_PATTERN, SCALE_PATTERN, SCALES, written_currency

OWN_CURRENCY = "local"  # in `units`: whichever currency each listed security has

_UNIT = re.compile(rf"({OWN_CURRENCY}|{CURRENCY_PATTERN})?? ?(?:({SCALE_PATTERN})|(\d{{1,15}}(?:\.\d+)?))?")


class Unit(NamedTuple):
    """A value of the setting `units`. The file's numbers, multiplied by `factor`, are in the currency."""

    factor: Decimal = Decimal(1)
    currencies: frozenset[str] = frozenset()  # those that its sign or code may stand for
    code: str = ""  # the currency, if it was given in letters and not by a sign
    scaled: bool = False  # whether a scale or a factor was given
    is_number: bool = False  # whether it was given as a factor, which overrules any scale in the file

    def overrules(self, currency: str) -> bool:
        """Whether the numbers count as this currency, whatever the file says. A sign is not enough."""
        return self.code in (currency, OWN_CURRENCY)


def parse_unit(unit: Any) -> Unit:
    if isinstance(unit, int | float) and not isinstance(unit, bool) and 0 < unit < 1e18:
        return Unit(Decimal(str(unit)), scaled=True, is_number=True)
    found = isinstance(unit, str) and _UNIT.fullmatch(unit.strip().lower())
    if not found or (found[3] and not float(found[3])):
        raise ValueError(
            f'{unit!r} is no unit. Give a factor such as 1000, or "$K", "$M", "$B", "%", "USD" or "GBX 100".'
        )
    currency, scale, number = found.groups()
    factor = Decimal(number) if number else Decimal(10) ** (-2 if scale == "%" else SCALES.get(scale, 0))
    currencies = written_currency(currency, unit) if currency and currency != OWN_CURRENCY else frozenset()
    code = min(currencies, default=OWN_CURRENCY) if currency and len(currency) > 2 else ""
    return Unit(factor, currencies, code, bool(scale or number), bool(number))


@cache
def file_pattern(pattern: str) -> re.Pattern[str]:
    """`*` is any text within a name, `**` any folders, `{column}` a value. A folder means all under it."""
    wildcards = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    path = pattern.replace("\\", "/").removeprefix("./").removeprefix("feeds/").rstrip("/")
    parts = [
        (wildcards.get(part) or f"(?P<{part[1:-1]}>[^/]+?)") if at % 2 else re.escape(part)
        for at, part in enumerate(re.split(r"(\*\*/?|[*?]|\{\w+\})", path))
    ]
    return re.compile(f"feeds/{''.join(parts)}(?:/.*)?", re.IGNORECASE)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | date) else value


def _as_of(value: Any) -> Any:
    try:
        return value if value == "last_date" else date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(
            f'give the day on which the vendor made the file, as YYYY-MM-DD, or "last_date", not {value!r}.'
        ) from None


def _constant(value: Any) -> Any:
    if not isinstance(value, str | int | float | date):
        raise ValueError(f"should be one text, number or date, not {value!r}.")
    return value


Texts = Annotated[
    list[Annotated[str, BeforeValidator(_as_text)]], BeforeValidator(_listed), Field(min_length=1)
]


class Wide(Section):
    names: str = Field(description="The feed's column that the headers fill, such as `company_id`.")
    values: str = Field(description="The feed's column that the cells fill, such as `price`.")
    skip: Texts = Field([], description="Headers that are neither, such as a total.")


class Source(Section):
    files: Texts = Field(
        [],
        description="Paths under `feeds/`, with `*` and `**`; `{column}` takes a value from the path. "
        "Unset: all files of the feed that the source is named after.",
    )
    encoding: str | None = Field(None, description="Of a text file, such as `cp1250`. Unset: from the bytes.")
    delimiter: str | None = Field(
        None, pattern=r"^[\t !#-~]$", description="Between cells. Unset: from the header."
    )
    member: str | None = Field(None, description="The file to read in a zip; `*` is any text.")
    sheet: str | None = Field(
        None, description="Of a workbook; `*` is any text. Unset: the only one with the feed's columns."
    )
    records: str | None = Field(None, description="The key of a JSON file's list of rows, as `data.prices`.")
    header_row: Annotated[int, Field(gt=0, le=10_000)] | None = Field(
        None, description="Unset: the row, of the first 100, that names the columns."
    )
    last_row: Count | None = Field(None, description="Later rows are ignored.")
    skip_rows: list[Count] = Field([], description="Rows to ignore, as an editor counts them.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark. Unset: from the values.")
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="Of dates such as `03/04/2026`. Unset: from the values."
    )
    date_format: str | None = Field(
        None, description="A `strptime` format, for dates in no common form. With no day: the month's last."
    )
    excel_dates: Literal["right", "swapped"] | None = Field(
        None, description="Whether Excel swapped day and month in the cells that it turned into dates."
    )
    timezone: str | None = Field(None, description="The zone whose day a timestamp with an offset counts on.")
    times_in: str | None = Field(None, description="The zone of timestamps that are written with no offset.")
    columns: dict[str, Texts] = Field(
        {},
        description="The file's header for a column of the feed. The cells of several are joined by ` / `.",
    )
    constants: dict[str, Annotated[Any, BeforeValidator(_constant)]] = Field(
        {}, description="One value for a column of the feed, such as `vendor` or the as-of `date`."
    )
    units: dict[str, Any] = Field(
        {},
        description="By column of the feed: a factor, or `$K`, `$M`, `$B` or `%`. A currency's code, as in "
        "`USD` or `GBX 100`, overrules the currency that the file states.",
    )
    values: dict[str, dict[str, str]] = Field(
        {}, description="By column of the feed: the file's words, and what each stands for."
    )
    keep: dict[str, Texts] = Field({}, description="By header: only rows with one of these values are used.")
    drop: dict[str, Texts] = Field(
        {}, description='By header: rows with one of these values are ignored. `""` is an empty cell.'
    )
    wide: Wide | None = Field(None, description="For a table with a column for each company or currency.")
    rates_per: str | None = Field(
        None, pattern="^[A-Z]{3}$", description="For `fx_rates`: values are units for one of this currency."
    )
    rates_in: str | None = Field(
        None,
        pattern="^[A-Z]{3}$",
        description="For `fx_rates`: values are this currency's units for one unit.",
    )
    split_adjusted_as_of: Annotated[date | Literal["last_date"] | None, BeforeValidator(_as_of)] = Field(
        None,
        description="Prices or amounts are back-adjusted for splits to this day, or the file's `last_date`.",
    )
    unknown_companies: Literal["refuse", "ignore"] = Field(
        "refuse", description="What to do with rows of companies that are not in the `companies` feed."
    )

    @field_validator("files")
    @classmethod
    def _patterns(cls, files: list[str]) -> list[str]:
        for pattern in files:
            try:
                file_pattern(pattern)
            except re.error:
                raise ValueError(f"in {pattern!r}, each {{...}} must name a different column.") from None
        return files

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is no encoding. Examples: cp1252, cp1251, gbk, utf-16.") from None
        return name

    @field_validator("timezone", "times_in")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone. Examples: UTC, America/New_York.") from None
        return name

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, text: str) -> str:
        years, months, days = (len(re.findall(part, text)) for part in ("%[Yy]", "%[mbB]", "%d"))
        if years != 1 or months != 1 or days > 1 or "%z" in text:
            raise ValueError(
                f"{text!r} needs one year and month, at most one day and no zone, as in %d.%m.%y."
            )
        return text

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, Any]) -> dict[str, Any]:
        for unit in units.values():
            parse_unit(unit)
        return units


class Limits(Section):
    file_mb: Count = Field(2000, description="The size of a feed file.")
    unpacked_mb: Count = Field(2000, description="What a gzip, zip or Parquet file unpacks to.")
    document_mb: Count = Field(300, description="The unpacked size of a workbook or a JSON file.")
    rows: Count = Field(50_000_000, description="Rows in a text or Parquet file.")
    cells: Count = Field(
        20_000_000, description="Rows times columns of a sheet, a JSON file or a wide table."
    )
    row_kb: Count = Field(1000, description="The width of a row of text.")
    columns: Count = Field(20_000, description="Columns in a text, Parquet or JSON file.")
