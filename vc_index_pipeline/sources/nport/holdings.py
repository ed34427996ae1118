"""One line of a fund's portfolio, in the same shape whichever kind of file it came from."""

import math
import re
from dataclasses import dataclass, fields
from datetime import date

import pyarrow as pa

# How a filing's date is known. Only the first is the day on which it really became public.
FILED, SIGNED, ASSUMED = "filing", "signature", "60 days after valuation"
MISSING = ("", "N/A", "NA", "NONE")


@dataclass(frozen=True)
class Holding:
    """The figures stay as the text that was filed, since any of them may be `N/A`."""

    accession: str
    form: str
    cik: str
    registrant: str
    series_id: str
    series_name: str
    period: date  # the valuation date
    filing_date: date
    dated_by: str
    issuer: str
    title: str
    lei: str
    cusip: str
    isin_or_ticker: str  # Y if it has either
    balance: str
    units: str
    currency: str
    value_usd: str
    asset_cat: str
    other_asset: str  # the fund's own description of an asset in no category
    issuer_cat: str
    restricted: str
    fair_value_level: str

    @property
    def fund(self) -> str:
        """The series identifies a fund. A registrant that has none is one fund."""
        return self.cik if self.series_id.upper() in MISSING else self.series_id

    @property
    def security(self) -> str:
        return security_label(self.issuer, self.title)

    @property
    def is_amendment(self) -> bool:
        return self.form.endswith("/A")

    @property
    def shares(self) -> float | None:
        return _number(self.balance)

    @property
    def value(self) -> float | None:
        """In dollars, whatever the holding's currency."""
        return _number(self.value_usd)

    @property
    def price(self) -> float | None:
        shares, value = self.shares, self.value
        return value / shares if shares and shares > 0 and value is not None else None


COLUMNS = [field.name for field in fields(Holding)]
FILING_COLUMNS = COLUMNS[: COLUMNS.index("issuer")]
SCHEMA = pa.schema([(f.name, pa.date32() if f.type is date else pa.string()) for f in fields(Holding)])


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def words(text: str) -> str:
    """The text's words in lower case, with a space on each side, so that `in` matches whole words only."""
    return " " + " ".join(re.findall(r"[^\W_]+", text.lower())) + " "


def security_label(issuer: str, title: str) -> str:
    """The issuer and the title as one label, without repeating either."""
    if issuer.upper() in MISSING or issuer.casefold() in title.casefold():
        return title or issuer
    return issuer if title.upper() in MISSING else f"{issuer}: {title}"
