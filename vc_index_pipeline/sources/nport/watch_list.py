"""The project's `watch_list.toml`: which holdings belong to which company, and which funds to one family."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationError, field_validator

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.methodology.rules.section import Day, Section
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.messages import describe
from vc_index_pipeline.settings.toml_file import read_toml
from vc_index_pipeline.sources.nport.holdings import MISSING, Holding, words

FILE_NAME = "watch_list.toml"
_ID = r"[a-z0-9][a-z0-9_-]*"
PARTNERSHIP = re.compile(r" (llc|l l c|lp|l p|fund|etf) ")
# A name may follow these, or punctuation. After any other word it is part of a longer name: `Under Canvas`.
_BEFORE_A_NAME = (
    r"dba|fka|aka|[dfa]/[bk]/a|the|and|in|of|on|to|inc|corp|ltd|co|common|preferred|pfd|stock|shares|shs|pp"
    r"|(class|cl|series|ser) [a-z]|\w*[0-9]\w*"
)


def _has_words(text: str) -> str:
    if not words(text).strip():
        raise ValueError(f"{text!r} has no letter or digit, so it matches nothing. Remove it.")
    return text


def _is_lei(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{20}", text.upper()):
        raise ValueError(f"{text!r} is not an LEI, which has 20 letters and digits.")
    return text.upper()


Phrase = Annotated[str, AfterValidator(_has_words)]


def _is_country(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{2}", text.upper()):
        raise ValueError(f"{text!r} is not a country's code of two letters, such as US.")
    return text.upper()


class Company(Section):
    name: Phrase
    country: str = Field("", description="For the companies feed.")
    sector: str = Field("", description="For the companies feed.")
    aliases: list[Phrase] = Field([], description="Other names that funds file it under.")
    leis: list[Annotated[str, AfterValidator(_is_lei)]] = Field([], description="Legal entity identifiers.")
    filed_in: list[Annotated[str, AfterValidator(_is_country)]] = Field(
        [], description="A holding that is filed under another country is a namesake's."
    )
    exclude: list[Phrase] = Field([], description="A holding with these words is another company's.")
    exclude_currencies: list[str] = Field([], description="So is one in these currencies.")
    private_until: Day | None = Field(None, description="No valuation up to this day counts as an exit.")

    @cached_property
    def phrases(self) -> list[str]:
        return list(dict.fromkeys(map(words, [self.name, *self.aliases])))

    @cached_property
    def _name_pattern(self) -> re.Pattern[str]:
        names = "|".join(r"[\W_]+".join(phrase.split()) for phrase in self.phrases)
        return re.compile(rf"(?:^|[^\w\s&-]|\s-|-\s|\b(?:{_BEFORE_A_NAME})\s)\s*(?:{names})(?![^\W_])")

    def _is_named_in(self, text: str, as_words: str) -> bool:
        """A vehicle may have the name anywhere in its own."""
        return any(phrase in as_words for phrase in self.phrases) and bool(
            self._name_pattern.search(text.lower()) or PARTNERSHIP.search(as_words)
        )

    def is_issuer_of(self, holding: Holding, texts: Mapping[str, str]) -> bool:
        """`texts` has the `words` of the issuer and of the title. A name counts if nothing contradicts it."""
        if holding.lei not in self.leis and (
            not any(self._is_named_in(*text) for text in texts.items())
            or (self.leis and holding.has_lei)
            or (self.filed_in and holding.country not in (*self.filed_in, *MISSING))
        ):
            return False
        excluded = any(words(phrase) in text for phrase in self.exclude for text in texts.values())
        return not excluded and holding.currency not in self.exclude_currencies


class _File(Section):
    companies: dict[str, Company] = Field(min_length=1)
    families: dict[str, list[Phrase]] = Field({}, description="Words in the names of their registrants.")

    @field_validator("companies", mode="before")
    @classmethod
    def _named_for_their_ids(cls, companies: object) -> object:
        """So that one line, `[companies.magic_leap]`, adds a company."""
        if not isinstance(companies, dict):
            return companies
        return {
            id_: {"name": words(id_).strip().title(), **values} if isinstance(values, dict) else values
            for id_, values in companies.items()
        }


class WatchList:
    def __init__(self, companies: dict[str, Company], families: dict[str, list[str]]) -> None:
        self.companies, self._families = companies, families
        self.leis = sorted(lei for company in companies.values() for lei in company.leis)
        self._matches: dict[tuple[str, ...], list[str]] = {}
        self._family_names: dict[str, str | None] = {}

    @cached_property
    def rough_pattern(self) -> str:
        """A regular expression that finds every name, and a little more, quickly in millions of rows."""
        phrases = sorted({phrase for company in self.companies.values() for phrase in company.phrases})
        names = "|".join("[^a-z0-9]+".join(phrase.split()) for phrase in phrases)
        return f"(?:^|[^a-z0-9])(?:{names})(?:[^a-z0-9]|$)"

    def matches(self, holding: Holding) -> list[str]:
        """The ids of the companies that the holding names. An LEI decides between several."""
        key = (holding.issuer, holding.title, holding.lei, holding.currency, holding.country)
        if key not in self._matches:
            texts = {text: words(text) for text in (holding.issuer, holding.title)}
            found = [id_ for id_, company in self.companies.items() if company.is_issuer_of(holding, texts)]
            self._matches[key] = [id_ for id_ in found if holding.lei in self.companies[id_].leis] or found
        return self._matches[key]

    def line_to_add(self, name: str) -> str:
        """What to add to the list for an issuer that matches nothing. `name` is one of `short_names`."""
        new_id = name.replace(" ", "_")
        for company_id, company in self.companies.items():
            if new_id == company_id or words(name) in company.phrases:
                return f"# a namesake of {company_id}; if it is the same, mend that entry"
        return f"[companies.{new_id}]" if re.fullmatch(_ID, new_id) else "# add it under an id of your own"

    def family(self, holding: Holding) -> str | None:
        """The family that the registrant's name belongs to, if the list has it."""
        if holding.registrant not in self._family_names:
            text = words(holding.registrant)
            named = (name for name, ours in self._families.items() if any(words(p) in text for p in ours))
            self._family_names[holding.registrant] = next(named, None)
        return self._family_names[holding.registrant]


def load_watch_list(project: Project) -> WatchList:
    path = project.watch_list
    if not path.exists():
        raise InputError(Problem(FILE_NAME, "is missing. `vc-index init --template nport` writes one."))
    file = read_toml(path, FILE_NAME)
    try:
        listed = _File.model_validate(file.values)
    except ValidationError as error:
        problems = [file.problem(at, f"{'.'.join(at)}: {why}") for at, why in describe(_File, error)]
        raise InputError(*problems) from None
    owners: dict[str, str] = {}
    for company_id, company in listed.companies.items():
        place = ("companies", company_id)
        if not re.fullmatch(_ID, company_id):
            cause = f"{company_id!r} cannot be a company id. Use lowercase letters, digits, _ and -."
            raise InputError(file.problem(place, cause))
        for name in (*company.phrases, *company.leis):
            if (other := owners.setdefault(name, company_id)) != company_id:
                cause = f"{name.strip()!r} names both {other} and {company_id}. Keep it for one of them."
                raise InputError(file.problem(place, cause))
    return WatchList(listed.companies, listed.families)
