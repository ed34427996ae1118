"""One line of a fund's portfolio, in the same shape whichever kind of file it came from."""

import math
import re
from dataclasses import dataclass, fields
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

# How a filing's date is known. Only the first is the day on which it really became public.
FILED, SIGNED, ASSUMED = "filing", "signature", "60 days after valuation"
MISSING = ("", "N/A", "NA", "NONE")
# What funds file in place of an ISIN or a ticker, such as a data vendor's code for a private firm: 1234567D.
NO_IDENTIFIER = r"(?i)^\s*(|n/?a|none|null|private|unlisted|[-0]+|9{5,}|x{3,}|[0-9]{6,}[a-z]( .*)?|\..*)\s*$"
# From the first of these on, the words of an issuer give its legal form or the security, and not its name.
_AFTER_NAME = (
    r" (inc|incorporated|corp|corporation|co|cos|ltd|limited|llc|lp|plc|pbc|pvt|pty|ab|ag|bv|nv|sa|se|oy|gmbh"
    r"|holdings?|hldgs?|dba|series|ser|sr|class|cl|common|ord|preferred|pfd|cvt|convertible|pp|pc) .*"
)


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
    isin_or_ticker: str  # Y if it has either, and that is no placeholder
    balance: str
    units: str
    currency: str
    value_usd: str
    asset_cat: str
    other_asset: str  # the fund's own description of an asset in no category
    issuer_cat: str
    restricted: str
    fair_value_level: str
    country: str = ""  # as the fund files it, which is often US for any private company

    @property
    def fund(self) -> str:
        """The series identifies a fund. A registrant that has none is one fund."""
        return self.cik if self.series_id.upper() in MISSING else self.series_id

    @property
    def has_lei(self) -> bool:
        return bool(re.fullmatch(r"(?!(.)\1+$)[A-Z0-9]{18}[0-9]{2}", self.lei))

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


def short_names(issuers: pa.Array, titles: pa.Array) -> pa.Array:
    """Each issuer's name alone: both `Magic Leap, Inc.` and `MAGIC LEAP SER C` give `magic leap`."""
    names = pc.if_else(pc.is_in(pc.utf8_upper(issuers), pa.array(MISSING)), titles, issuers)
    encoded = pc.dictionary_encode(names)  # most names repeat
    spaced = pc.binary_join_element_wise(pc.utf8_lower(encoded.dictionary), "", " ")
    spaced = pc.utf8_ltrim_whitespace(pc.replace_substring_regex(spaced, r"[^\pL\pN]+", " "))
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(spaced, _AFTER_NAME, "")).take(encoded.indices)


def security_label(issuer: str, title: str) -> str:
    """The issuer and the title as one label, without repeating either."""
    if issuer.upper() in MISSING or issuer.casefold() in title.casefold():
        return title or issuer
    return issuer if title.upper() in MISSING else f"{issuer}: {title}"
