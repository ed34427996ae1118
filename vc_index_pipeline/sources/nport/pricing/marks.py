"""A mark is the value that a fund gives one share of a watched company."""

import math
import re
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from functools import cached_property

from vc_index_pipeline.sources.nport.holdings import Holding, words

# Every fund reports once a quarter, so a valuation this far behind the newest has not been renewed.
CURRENT_FOR = timedelta(days=100)
COMMON = "common"
WORTHLESS_PRICE = 0.0005  # funds write a holding off at a token price, such as $0.00001
_SERIES = re.compile(r" (?:series|ser|sr) ([a-z]{1,2}) ?([0-9])? ")
_PREFERRED = re.compile(r" (preferred|pfd|pref|prf|cvt|pc) ")


class LeftOut(StrEnum):
    """Why a holding of a watched company is not used, in the words of `nport/marks.csv`."""

    DEBT = "debt"
    DERIVATIVE = "a derivative or a claim, not shares"
    VEHICLE = "held through a vehicle"
    DOLLARS = "an amount of dollars, at $1 a unit"
    SHORT = "a short position"
    NO_FIGURES = "no number of shares, or no value"
    VALUED_LATER = "valued after its filing date"
    FILED_LATE = "filed over two quarters after its valuation"
    SEVERAL = "names several watched companies"
    WORTHLESS = "valued at nothing"  # and that is no write-off of the company
    SUPERSEDED = "the fund has filed a later report"
    FALSE_LISTING = "filed as listed, while more families file it as private"
    UNKNOWN_BASIS = "share basis unknown: far from the other marks, and no split explains it"
    UNCLEAR_SPLIT = "share basis unknown: shares and price moved as in a split, but no ratio fits"
    OUTLIER = "over 4 times above or below every other family's mark"
    LISTED = "the company is listed"
    WRITTEN_OFF = "the company was written off"


@dataclass(eq=False)
class Mark:
    holding: Holding
    company_id: str
    family: str
    in_known_family: bool = False  # if not, its adviser may only be passing on another family's mark
    left_out: LeftOut | None = None
    # The shares of this holding's kind that one of the company's first-priced shares has become.
    scale: float = 1.0
    previous: "Mark | None" = None  # the same position in the fund's report before

    @cached_property
    def period(self) -> date:
        return self.holding.period

    @cached_property
    def shares(self) -> float:
        return self.holding.shares or 0.0

    @cached_property
    def price(self) -> float:
        """As filed, or zero if that is only a token."""
        price = self.holding.price or 0.0
        return price if price >= WORTHLESS_PRICE else 0.0

    @property
    def comparable_price(self) -> float:
        """On the share basis that the company was first priced on, whatever has split since."""
        return self.price * self.scale

    @cached_property
    def share_class(self) -> str:
        """The title decides where it can, since the asset category is often wrong."""
        text = words(self.holding.security)
        if series := _SERIES.search(text):
            return f"series {series[1]}{series[2] or ''}"
        return "preferred" if _PREFERRED.search(text) or self.holding.asset_cat == "EP" else COMMON

    def continues(self, earlier: "Mark") -> bool:
        """Whether both are one position of one fund. Titles get reworded, so the same shares will do too."""
        return self.holding.fund == earlier.holding.fund and (
            self.shares == earlier.shares or self.holding.security == earlier.holding.security
        )


def factor(one: float, other: float) -> float:
    """How many times the larger of two positive numbers is the smaller."""
    return max(one / other, other / one)


def is_same_price(one: float, other: float) -> bool:
    """Copies of a mark differ a little, because funds round their shares and values."""
    return math.isclose(one, other, rel_tol=5e-4)
