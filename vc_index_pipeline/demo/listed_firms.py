"""The simulated listed firms: who they are. Each one's part is fixed, so that it plays it for any seed."""

from dataclasses import dataclass, replace

COUNT = 120
CURRENCIES = {
    "US": "USD",
    "GB": "GBX",
    "FR": "EUR",
    "SE": "SEK",
    "CA": "CAD",
    "CH": "CHF",
    "DE": "EUR",
    "JP": "JPY",
    "AU": "AUD",
    "BR": "BRL",
}
_COUNTRIES = ("US", "GB", "SE", "US", "FR", "CA", "US", "CH", "GB", "JP", "US", "DE", "AU")
_STAGES = ("late", "late", "mid", "late", "late", "early", "late")
_TYPES = ("common", "common", "common", "fund", "common", "reit", "common", "common", "depositary_receipt")
_CLASSES = ("buyout", "growth", "buyout", "venture_capital", "mezzanine")
_FIRST_WORDS = "Amber Basalt Cobalt Flint Garnet Jasper Marble Onyx Quartz Slate Topaz"
_LAST_WORDS = (
    "Capital Partners Holdings Equity Ventures Invest Group Trust Management Advisors Assets Associates"
)


@dataclass(frozen=True)
class Firm:
    number: int
    issuer: int
    listing_country: str
    incorporation_country: str
    stage: str
    security_type: str
    classification: str
    market_cap: float  # USD, in 2012
    lists_in: float = 0.0  # a year, with its fraction
    turnover: float = 0.004  # of the float, a day
    primary_industry_pe: bool = True
    deals: int = 25
    ni_81_102: bool = True
    purity: float | None = 0.8
    wavers: str = ""  # what hovers about its threshold: "assets" or "trading"
    exit: tuple[str, float] | None = None  # how, and the year

    @property
    def security_id(self) -> str:
        return f"LSIM{self.number:03d}"

    @property
    def name(self) -> str:
        first, last = _FIRST_WORDS.split(), _LAST_WORDS.split()
        share_class = "" if self.issuer == self.number else " B"
        return f"{first[self.issuer % len(first)]} {last[self.issuer % len(last)]}{share_class} (simulated)"


def _ordinary(number: int) -> Firm:
    country = _COUNTRIES[number % len(_COUNTRIES)]
    return Firm(
        number,
        number,
        country,
        country,
        _STAGES[number % len(_STAGES)],
        _TYPES[number % len(_TYPES)],
        _CLASSES[number % len(_CLASSES)],
        market_cap=24e9 / (1 + number / 9) ** 1.7,
        lists_in=0 if number <= 35 else 2013 + (number * 37 % 100) / 9,
        turnover=0.002 + number * 7 % 5 / 1000,
        purity=0.55 + number * 3 % 10 / 22,
    )


def firms() -> list[Firm]:
    """At first too few are eligible, so the thresholds are relaxed. Later each screen catches someone."""
    found = {number: _ordinary(number) for number in range(1, COUNT + 1)}
    other = {"classification": "other", "primary_industry_pe": False}
    parts: dict[int, dict[str, object]] = {
        90: {"listing_country": "BR", "incorporation_country": "BR"},
        91: {"incorporation_country": "MM"},
        92: {"deals": 3},
        93: {"security_type": "bdc"},
        94: {"security_type": "bdc"},
        95: {"security_type": "spac"},
        96: {"security_type": "mlp", "listing_country": "US"},
        97: {"security_type": "mlp", "listing_country": "CA"},
        98: {"ni_81_102": False},
        99: {"classification": "bank"},
        100: {"purity": 0.0},
        101: {"purity": None},
        102: {"classification": "other"},
        103: {**other, "purity": 0.3},
        **{number: {**other, "wavers": "assets"} for number in (104, 105, 106)},
        **{number: {"wavers": "trading"} for number in (107, 108, 109)},
        110: {"market_cap": 25e6, "turnover": 0.04},
        111: {"turnover": 0.0001},
        **{number: {"market_cap": (number - 106) * 9e6, "turnover": 0.008} for number in range(112, 118)},
    }
    for number, part in parts.items():
        found[number] = replace(found[number], lists_in=0, **part)  # type: ignore[arg-type]
    for number in (97, 102, 104, 105, 106, 107, 108, 109):
        found[number] = replace(found[number], lists_in=2013.2)
    for number, of, turnover in ((118, 4, 0.001), (119, 8, 0.002), (120, 16, 0.03)):
        size, lists_in = found[of].market_cap / 3, 2016 if number == 120 else 0
        found[number] = replace(
            found[of], number=number, market_cap=size, turnover=turnover, lists_in=lists_in
        )
    for turn, number in enumerate(range(19, 90, 7)):
        year = max(found[number].lists_in + 2.3, 2014.4 + turn * 1.1)
        kind = ("acquisition", "delisting", "acquisition", "bankruptcy")[turn % 4]
        found[number] = replace(found[number], exit=(kind, year))
    return list(found.values())
