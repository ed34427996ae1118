"""The currencies and scales that files and settings can name, and the known size of each currency."""

import re
from collections.abc import Iterable

# Powers of ten, by the word that stands for each.
SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd", "ths", "thou", "milliers"), 3),
    **dict.fromkeys(("lakh", "lakhs"), 5),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mil", "mill", "mio", "million", "millions"), 6),
    **dict.fromkeys(("millionen", "millones", "milioni"), 6),
    **dict.fromkeys(("crore", "crores"), 7),
    **dict.fromkeys(("b", "bn", "bln", "bil", "mrd", "billion", "billions", "milliards", "milliarden"), 9),
    **dict.fromkeys(("t", "tn", "trn", "trillion", "trillions"), 12),
}

# A hundredth of a currency, in which some exchanges quote: its code, and the code of the whole unit.
MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}
# In capitals these would be other codes, and `GBp` a hundred times as much.
MINOR_SPELLINGS = {"GBp": "GBX", "ZAc": "ZAC", "ZAr": "ZAC", "ILs": "ILA", "USc": "USX"}

# The fewest and the most units that one US dollar has bought since 1999, rounded outwards. A currency that
# loses value quickly has room to go on doing so.
UNITS_PER_DOLLAR: dict[str, tuple[float, float]] = {
    "AED": (3.6, 3.7), "ARS": (0.9, 1e5), "AUD": (0.9, 2.1), "BGN": (1.2, 2.4), "BHD": (0.37, 0.38),
    "BRL": (1.2, 7), "CAD": (0.9, 1.7), "CHF": (0.7, 1.9), "CLP": (420, 1100), "CNH": (6, 8.3),
    "CNY": (6, 8.3), "COP": (1500, 5200), "CZK": (14, 43), "DKK": (4.6, 9.1), "EGP": (3.3, 500),
    "EUR": (0.62, 1.22), "GBP": (0.47, 0.97), "HKD": (7.7, 7.9), "HUF": (140, 450), "IDR": (6500, 20000),
    "ILS": (2.8, 5), "INR": (39, 100), "ISK": (58, 230), "JPY": (75, 170), "KES": (60, 170),
    "KRW": (890, 1600), "KWD": (0.26, 0.32), "MXN": (8.9, 26), "MYR": (2.9, 4.8), "NGN": (80, 2e4),
    "NOK": (4.9, 12), "NZD": (1.1, 2.6), "PEN": (2.5, 4.2), "PHP": (37, 65), "PKR": (45, 1000),
    "PLN": (2, 5.1), "QAR": (3.6, 3.7), "RON": (1.1, 5.2), "RUB": (20, 160), "SAR": (3.7, 3.8),
    "SEK": (5.8, 11.5), "SGD": (1.2, 1.9), "THB": (28, 46), "TRY": (0.3, 1000), "TWD": (27, 36),
    "UAH": (3.4, 100), "VND": (13000, 28000), "ZAR": (5.5, 20),
}  # fmt: skip

_OTHER_CODES = """
    USD AFN ALL AMD ANG AOA AWG AZN BAM BBD BDT BIF BMD BND BOB BSD BTN BWP BYN BZD CDF CRC CUP CVE DJF DOP
    DZD ERN ETB FJD FKP GEL GHS GIP GMD GNF GTQ GYD HNL HRK HTG IQD IRR JMD JOD KGS KHR KMF KPW KYD KZT LAK
    LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MZN NAD NIO NPR OMR PAB PGK PYG RSD RWF
    SBD SCR SDG SHP SLE SOS SRD SSP STN SYP SZL TJS TMT TND TOP TTD TZS UGX UYU UZS VES VUV WST XAF XCD XOF
    XPF YER ZMW ZWG
"""
CODES = frozenset((*UNITS_PER_DOLLAR, *MINOR_UNITS, *_OTHER_CODES.split()))


def _meanings(**spellings: str) -> dict[str, frozenset[str]]:
    """Turns `EUR="a, b"` round. A spelling that several currencies share stands for any of them."""
    meanings: dict[str, frozenset[str]] = {}
    for code, listed in spellings.items():
        for spelling in listed.split(", "):
            meanings[spelling] = meanings.get(spelling, frozenset()) | {code}
    return meanings


SIGNS = _meanings(
    USD="$, us$, $us, u$s", CAD="$, c$, ca$, can$, cdn$, $c", AUD="$, a$, au$, $a", NZD="$, nz$",
    HKD="$, hk$", SGD="$, s$, sg$", TWD="$, nt$", MXN="$, mx$, mex$", ARS="$", CLP="$", COP="$", BRL="r$",
    EUR="€", GBP="£", GBX="p", JPY="¥, jp¥, 円", CNY="¥, cn¥, rmb, 元", CNH="¥, rmb", INR="₹, rs",
    KRW="₩, 원", ILS="₪, nis", RUB="₽", TRY="₺", PLN="zł", CZK="kč", THB="฿", VND="₫", PHP="₱", NGN="₦",
    UAH="₴", SEK="kr, skr", NOK="kr, nkr", DKK="kr, dkr", ISK="kr", CHF="sfr", USX="¢",
)  # fmt: skip

NAMES = _meanings(
    USD="dollar, us dollar, u.s. dollar, united states dollar, american dollar", USX="cent, us cent",
    CAD="dollar, canadian dollar", AUD="dollar, australian dollar", NZD="dollar, new zealand dollar",
    HKD="dollar, hong kong dollar, hk dollar", SGD="dollar, singapore dollar", TWD="dollar, taiwan dollar",
    EUR="euro", GBP="pound, sterling, pound sterling, pounds sterling, british pound",
    GBX="pence, penny, pence sterling", JPY="yen, japanese yen", CNY="yuan, renminbi, chinese yuan",
    CNH="yuan, renminbi", CHF="franc, swiss franc, franken", INR="rupee, indian rupee", IDR="rupiah",
    KRW="won, korean won", SEK="krona, kronor, swedish krona, swedish kronor",
    NOK="krone, kroner, norwegian krone, norwegian kroner", DKK="krone, kroner, danish krone, danish kroner",
    BRL="reais, brazilian real", MXN="peso, mexican peso", ARS="peso", CLP="peso", COP="peso", PHP="peso",
    ILS="shekel, israeli shekel", ILA="agorot", ZAR="rand, south african rand", ZAC="cent", PLN="zloty",
    RUB="rouble, ruble", TRY="lira, turkish lira", THB="baht", MYR="ringgit", AED="dirham", SAR="riyal",
    NGN="naira", HUF="forint", CZK="koruna",
)  # fmt: skip


def any_of(spellings: Iterable[str]) -> str:
    """A regular expression for one of the spellings, the longest first."""
    return "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))


# Both are for text in lower case.
CURRENCY_PATTERN = f"{any_of(SIGNS)}|[a-z]{{3}}"
SCALE_PATTERN = any_of([*SCALES, "%"])


def currencies_for(spelling: str) -> frozenset[str]:
    """The codes that a sign, code or name may stand for: one for `€`, several for `$`, none for `abc`."""
    if code := MINOR_SPELLINGS.get(spelling) or (spelling.upper() in CODES and spelling.upper()):
        return frozenset((code,))
    word = spelling.lower()
    return SIGNS.get(word) or NAMES.get(word) or NAMES.get(word.removesuffix("s"), frozenset())


def written_currency(lowered: str, text: str) -> frozenset[str]:
    """The codes for what CURRENCY_PATTERN found in `text`. Any three letters pass for a code."""
    spelling = next((minor for minor in MINOR_SPELLINGS if minor in text), lowered)
    return currencies_for(spelling) or frozenset((lowered.upper(),))
