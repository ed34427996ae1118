"""The project's `watch_list.toml`: which holdings belong to which company, and which funds to one family."""

import re
from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationError

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.methodology.rules.section import Day, Section
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.messages import describe
from vc_index_pipeline.settings.toml_file import read_toml
from vc_index_pipeline.sources.nport.holdings import Holding, words

FILE_NAME = "watch_list.toml"


def _has_words(text: str) -> str:
    if not words(text).strip():
        raise ValueError(f"{text!r} has no letter or digit, so it matches nothing. Remove it.")
    return text


def _is_lei(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{20}", text.upper()):
        raise ValueError(f"{text!r} is not an LEI, which has 20 letters and digits.")
    return text.upper()


Phrase = Annotated[str, AfterValidator(_has_words)]


class Company(Section):
    name: Phrase
    aliases: list[Phrase] = Field([], description="Other names that funds file it under.")
    leis: list[Annotated[str, AfterValidator(_is_lei)]] = Field([], description="Legal entity identifiers.")
    exclude: list[Phrase] = Field([], description="A holding with these words is another company's.")
    exclude_currencies: list[str] = Field([], description="So is one in these currencies.")
    private_until: Day | None = Field(None, description="No valuation up to this day counts as an exit.")

    @cached_property
    def phrases(self) -> list[str]:
        return list(dict.fromkeys(map(words, [self.name, *self.aliases])))

    def is_named_in(self, *texts: str) -> bool:
        """The texts are as `words` gives them."""
        return any(phrase in text for phrase in self.phrases for text in texts)


class _File(Section):
    companies: dict[str, Company] = Field(min_length=1)
    families: dict[str, list[Phrase]] = Field({}, description="Words in the names of their registrants.")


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
        key = (holding.issuer, holding.title, holding.lei, holding.currency)
        if key not in self._matches:
            texts = (words(holding.issuer), words(holding.title))
            found = [
                company_id
                for company_id, company in self.companies.items()
                if (holding.lei in company.leis or company.is_named_in(*texts))
                and not any(words(phrase) in text for phrase in company.exclude for text in texts)
                and holding.currency not in company.exclude_currencies
            ]
            self._matches[key] = [id_ for id_ in found if holding.lei in self.companies[id_].leis] or found
        return self._matches[key]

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
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", company_id):
            cause = f"{company_id!r} cannot be a company id. Use lowercase letters, digits, _ and -."
            raise InputError(file.problem(place, cause))
        for name in (*company.phrases, *company.leis):
            if (other := owners.setdefault(name, company_id)) != company_id:
                cause = f"{name.strip()!r} names both {other} and {company_id}. Keep it for one of them."
                raise InputError(file.problem(place, cause))
    return WatchList(listed.companies, listed.families)
