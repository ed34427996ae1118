"""Finds the currencies and scales in a header, a title or any other short text."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

from vc_index_pipeline.schemas.units import NAMES, SCALES, SIGNS, UNITS_PER_DOLLAR, any_of, currencies_for


@dataclass(frozen=True)
class Mention:
    """A currency, a power of ten or, with neither, something that looks like a unit and is not understood.

    It is `certain` if the text gives it as the unit of numbers, as `in EUR` does and `EUR desk` does not.
    """

    text: str
    currencies: frozenset[str] = frozenset()
    power: int = 0
    certain: bool = False

    @property
    def understood(self) -> bool:
        return bool(self.currencies or self.power)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MONEY_WORDS = _words(
    "price prices value values amount amounts figures valuation valuations close closes marks money "
    "postmoney marketcap cap volume volumes terms"
)
_INTRODUCING = MONEY_WORDS | _words("in en ( [ currency ccy unit units scale denomination are")
_CONNECTING = _words("per and unless except at as of for converted equivalent")
# What brackets in a header hold when they hold no unit.
_NO_UNIT = (_INTRODUCING | _CONNECTING) | _words(
    "post pre share shares sh shs ns each adj adjusted unadjusted split raw mid bid ask last latest open "
    "high low avg average mean median est estimate estimated implied reported total net gross daily day eod "
    "common preferred series class round last closing official indicative mark nav vwap fully diluted basic "
    "us u s to from the if any new old final current rounded nominal actual actuals optional required "
    "pa nc ou ones absolute full number count x m b t not no"
)
_ONLY_WHEN_ALONE = _words("all top irr")  # codes that are far more often English
_ALSO_WORDS = _words("try pen ron cop rub php sar ars bhd nis rs p kr ila zac")

_PHRASES = any_of(name for name in NAMES if " " in name)
_SIGNS = any_of(sign for sign in SIGNS if len(sign) > 1 and not sign.isalpha())
_TOKEN = re.compile(
    rf"(?<![a-z])(?:(?:{_PHRASES})s?|(?:{_SIGNS})(?!(?<=[a-z])[a-z]))"
    r"|(?:1e|10\^)\d+|\d(?:[\d.,/:-]*\d)?(?:s\b)?|[円元원]|[^\W\d_]+|[^\s_'\u2019]",
    re.IGNORECASE,
)
_CAMEL = re.compile(r"GBp|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_DATE = re.compile(r"(19|20)\d\d|\d+([-/.:])\d+\2\d+|\d+[-/:]\d+")
_LONGEST = 2000


def _is_usual(code: str) -> bool:
    return code.lower() not in _ALSO_WORDS and (code.upper() == "USD" or code.upper() in UNITS_PER_DOLLAR)


def _parts(word: str) -> list[str]:
    """Takes apart what is written together: `MUSD`, `EURbn`, `priceeur`, `postMoneyEur`."""
    lower = word.lower()
    if not word.isalpha() or not word.isascii() or lower in SCALES or currencies_for(word):
        return [word]
    if _is_usual(word[-3:]) and (lower[:-3] in SCALES or lower[:-3] in MONEY_WORDS):
        return ["k" if lower[:-3] == "t" else word[:-3], word[-3:]]  # TEUR is German for thousands of euros
    if _is_usual(word[:3]) and lower[3:] in SCALES:
        return [word[:3], word[3:]]
    if found := re.fullmatch(r"(.+?)([A-Z]{3}[a-z]+)", word):
        last = _parts(found[2])
        if _is_usual(last[0]):
            return [*_parts(found[1]), *last]
    humps = _CAMEL.findall(word)
    return [part for hump in humps for part in _parts(hump)] if len(humps) > 1 else [word]


def tokens(text: str) -> list[str]:
    """The words, numbers and signs of a text."""
    plain = unicodedata.normalize("NFKC", text[:_LONGEST])
    return [part for token in _TOKEN.findall(plain) for part in _parts(token)]


def _is_number(token: str) -> bool:
    return token[:1].isdigit() and not _DATE.fullmatch(token)


class _Text:
    """The tokens of a text. A `label`, such as a header, is about one column and has no prose in it."""

    def __init__(self, text: str, label: bool) -> None:
        self.tokens, self.label = tokens(text), label
        self.units = [self._unit(at) for at in range(len(self.tokens))]

    def word(self, at: int) -> str:
        return self.tokens[at].lower() if 0 <= at < len(self.tokens) else ""

    def _unit(self, at: int) -> Mention | None:
        token, before = self.tokens[at], self.word(at - 1)
        if before in ("series", "class", "tranche", "type"):
            return None
        if power := SCALES.get(token.lower()) or self._power_in_digits(at):
            return Mention(token, power=power)
        currencies = currencies_for(token)
        return Mention(token, currencies) if currencies and self._means_money(at) else None

    def _power_in_digits(self, at: int) -> int:
        """Of `000s`, `1e6` and `in $1,000`, but not of `Top 1000`."""
        word, before, after = self.word(at), self.word(at - 1), self.word(at + 1)
        if found := re.fullmatch(r"(?:1e|10\^)(3|6|9|12)", word):
            return int(found[1])
        if not (found := re.fullmatch(r"(1?)((?:[,.]?000)+)(?:\.0)?(s?)", word)):
            return 0
        before = self.word(at - 2) if currencies_for(before) else before
        alone = before in ("", "in", "x", "\u00d7", "*", "(", "[") or self.label
        closed = not after.isalpha() or bool(currencies_for(after))
        return found[2].count("0") if not found[1] or found[3] or (alone and closed) else 0

    def _means_money(self, at: int) -> bool:
        """Many codes and names are also words: `ALL PRICES`, `Sterling Partners`, `Euro area`, `per cent`."""
        token, word, before, after = self.tokens[at], self.word(at), self.word(at - 1), self.word(at + 1)
        if word in _ONLY_WHEN_ALONE or before == "per":
            return len(self.tokens) == 1
        if not token.replace(" ", "").isalpha() or _is_usual(token) or word in ("gbx", "rmb"):
            return True
        ends_phrase = not after.isalpha() or after in MONEY_WORDS or after in _CONNECTING or after in SCALES
        if word in NAMES or word.removesuffix("s") in NAMES:
            return ends_phrase and (self.label or before in _INTRODUCING or word not in ("won", "rand"))
        introduced = before in ("(", "[", "in", "currency", ":", ",", "")
        if len(word) < 3:
            return ends_phrase and introduced and bool(before or not after)
        return ends_phrase and (self.label or (token.isupper() and (introduced or before in MONEY_WORDS)))

    def _runs(self) -> Iterator[tuple[int, int]]:
        """The first and last token of each stretch of units, such as `millions of US dollars`."""

        def belongs(at: int) -> bool:
            between = 0 < at < len(self.units) - 1 and self.units[at - 1] and self.units[at + 1]
            return bool(self.units[at] or (between and self.word(at) in ("of", "in", ",", ".", "-", "de")))

        for is_run, run in groupby(range(len(self.units)), belongs):
            if is_run:
                places = list(run)
                yield places[0], places[-1]

    def mentions(self) -> Iterator[Mention]:
        for first, last in self._runs():
            units = [unit for unit in self.units[first : last + 1] if unit]
            named = [unit for unit in units if unit.currencies]
            shared = frozenset.intersection(*(unit.currencies for unit in named)) if named else frozenset()
            named = [replace(named[-1], currencies=shared)] if shared else named  # `CAD $` is one currency
            scales = [unit for unit in units if unit.power]
            before, after = self.word(first - 1), self.word(last + 1)
            is_amount = _is_number(before) or _is_number(after)  # `over €100M` gives no unit
            is_pair = ("/" in (before, after) and self._beside_another(first, last)) or after == "to"
            if before in (":", "=", "-", "\u2013"):
                before = self.word(first - 2)
            may_be_a_name = (
                first > 0 and first == last and self.tokens[first].istitle() and self.tokens[first].isalpha()
            )
            ends_text = after in ("", ".", ")") and not may_be_a_name  # `Source: Sterling` states nothing
            stated = before in _INTRODUCING or after in MONEY_WORDS or ends_text or self.label
            if before != "from":
                certain = (stated or bool(scales)) and not is_pair and (self.label or not is_amount)
                yield from (replace(unit, certain=certain) for unit in named)
            if scales and not _is_number(self.word(first - 1)):
                yield from self._scale(scales[0], bool(named), before, after)

    def _beside_another(self, first: int, last: int) -> bool:
        return any(currencies_for(self.word(at)) for at in (first - 2, last + 2))

    def _scale(self, scale: Mention, with_currency: bool, before: str, after: str) -> Iterator[Mention]:
        """A short word such as `m` needs more around it to be a scale than `millions` does."""
        word = scale.text.lower()
        opened, closed = before in _INTRODUCING or before in ("", ",", "x"), after in ("", ")", "]", ",", ".")
        if with_currency:
            yield replace(scale, certain=True)
        elif len(word) > 3 or word[0].isdigit():
            if self.label or (opened and closed) or word.endswith("s") or before == "in":
                yield replace(scale, certain=self.label or (opened and (closed or word.endswith("s"))))
        elif word != "t" and closed and (opened or self.label):
            yield replace(scale, certain=len(word) > 1 or before in ("(", "[", "in", ""))

    def not_understood(self) -> Iterator[Mention]:
        """Words that stand where a unit would: in brackets, after `in`, or after a currency."""
        depth = 0
        for at, token in enumerate(self.tokens):
            word, before = self.word(at), self.word(at - 1)
            depth += (word in "([") - (word in ")]")
            previous = self.units[at - 1] if at else None
            ends_label = previous and previous.currencies and not self.word(at + 1)
            is_placed = self.label and (depth > 0 or before == "in" or ends_label)
            is_sign = len(token) == 1 and unicodedata.category(token) == "Sc"
            is_odd = (
                is_sign
                or (is_placed and (word.isalpha() or re.fullmatch("10+", word)) and word not in _NO_UNIT)
                or (word in ("local", "lcy", "lc", "native") and (self.label or before == "in"))
                or (not self.label and before in ("in", "(") and re.fullmatch("[A-Z]{3}", token)
                    and self.word(at - 2) in MONEY_WORDS and word not in _NO_UNIT)
            )  # fmt: skip
            if is_odd and not self.units[at] and not currencies_for(token) and len(word.encode()) > 1:
                yield Mention(token)


@lru_cache(maxsize=4096)
def mentions_in_label(text: str) -> tuple[Mention, ...]:
    """The units in a text that is about one column: its header, a cell's format, or a cell of units."""
    read = _Text(text, label=True)
    return (*read.mentions(), *read.not_understood())


@lru_cache(maxsize=4096)
def mentions_in_prose(text: str) -> tuple[Mention, ...]:
    """The units in a title or a note. Only one currency is certain: the first, or that after `to`."""
    read = _Text(text, label=False)
    found = list(read.mentions())
    target = re.search(r"(?:convert|translat)\w*\b.*?\b(?:in)?to (\S+)", text[:_LONGEST], re.IGNORECASE)
    if target and (converted := currencies_for(target[1].rstrip(".,;)"))):
        return (Mention(target[1], converted, certain=True), *(one for one in found if one.power))
    main = next((one.currencies for one in found if one.currencies and one.certain), None)
    found = [
        replace(one, certain=False) if one.currencies and one.currencies != main else one for one in found
    ]
    return (*found, *read.not_understood())


@lru_cache(maxsize=4096)
def is_only_a_unit(text: str) -> bool:
    """Whether a cell holds a currency or a scale and nothing else, as `EUR` and `(in $ millions)` do."""
    read = _Text(text, label=True) if len(text) < 60 else None
    if not read or not any(read.units):
        return False
    others = [token for token, unit in zip(read.tokens, read.units, strict=True) if not unit]
    return not any(token.isalnum() and token.lower() not in ("in", "of", "per", "share") for token in others)
