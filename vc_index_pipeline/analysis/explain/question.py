"""Works out what was asked about, and on which day."""

import difflib
from collections.abc import Iterable
from datetime import date

from vc_index_pipeline.analysis.explain.company import explain_company
from vc_index_pipeline.analysis.explain.index import explain_index
from vc_index_pipeline.analysis.results import Company, Index, Record, Results
from vc_index_pipeline.errors import InputError

SUGGESTIONS = 8
Subject = Company | Index


def _listing(subjects: Iterable[Subject]) -> str:
    def kind(subject: Subject) -> str:
        return "index" if isinstance(subject, Index) else "listed security" if subject.listed else "company"

    return "".join(f"\n  {s.id}  {s.name + '  ' if s.name != s.id else ''}[{kind(s)}]" for s in subjects)


def _near(word: str, subjects: list[Subject]) -> list[Subject]:
    """Those that contain the word, else those that are spelt like it."""
    labelled = [(label.casefold(), subject) for subject in subjects for label in (subject.id, subject.name)]
    found = [subject for label, subject in labelled if word in label]
    if not found:
        starts = {label[: len(word) + 2]: None for label, _ in labelled}
        close = difflib.get_close_matches(word, starts, SUGGESTIONS, 0.7)
        found = [subject for start in close for label, subject in labelled if label.startswith(start)]
    return list({id(subject): subject for subject in found}.values())[:SUGGESTIONS]


def find(results: Results, word: str, index: Index | None) -> Subject:
    """An exact id beats an id or a name in any case, which beats an alias, a former name or an issuer."""
    subjects: list[Subject] = [*results.companies.values(), *results.indexes.values()]
    folded = word.strip().casefold()
    meant = results.db.rows(
        """select company_id, false from raw.aliases where alias = $1 and not superseded
           union select company_id, false from raw.companies where lower(name) = lower($1) and not superseded
           union select security_id, true from raw.listed_securities
           where company_id = $1 and not superseded""",
        [word],
    )
    matches: list[Subject] = (
        [s for s in subjects if s.id == word and isinstance(s, Company)]
        or [s for s in subjects if s.id == word]
        or [s for s in subjects if folded in (s.id.casefold(), s.name.casefold())]
        or [s for s in subjects if isinstance(s, Company) and (s.id, s.listed) in meant]
    )
    if index and len(matches) > 1:
        matches = [s for s in matches if isinstance(s, Company) and s.listed == index.listed] or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        advice = "Give the id" if len({s.id for s in matches}) > 1 else "Say which with --index"
        raise InputError(f"{word!r} is ambiguous. {advice}:{_listing(matches)}")
    near = _near(folded, subjects)
    hint = f" Did you mean:{_listing(near)}" if near else " Give an id, or a name as it is in the feeds."
    raise InputError(f"There is no company, listed security or index {word!r}.{hint}")


def _business_day(results: Results, day: date, notes: list[str]) -> date:
    if day < results.calendar.sessions[0]:
        raise InputError(f"{day} is before the calendar starts. Choose a later day.")
    session = results.calendar.on_or_before(day)
    if results.last_day and session > results.last_day:
        raise InputError(
            f"{day} is not calculated. Choose a day up to {results.last_day}, or run `vc-index run`."
        )
    if session != day:
        notes.append(f"{day} is not a business day, so {session} stands for it.")
    return session


def explain(
    results: Results,
    word: str | None,
    day: date | None = None,
    first: date | None = None,
    index_id: str | None = None,
) -> Record:
    """`first` is the close that an index's return is measured from."""
    if results.last_day is None:
        raise InputError("Nothing is calculated yet. Run `vc-index run`.")
    index = results.index(index_id) if index_id else None
    subject = find(results, word, index) if word else index
    if subject is None:
        raise InputError(f"Name a company, or one of these indexes: {', '.join(results.indexes)}.")
    notes: list[str] = []
    day = day and _business_day(results, day, notes)
    if isinstance(subject, Index):
        if index and index != subject:
            raise InputError(f"Two indexes are named, {subject.id} and {index.id}. Name one.")
        found = explain_index(results, subject, day, first and _business_day(results, first, notes))
    elif first:
        raise InputError(f"--from is for an index's return, and {subject.id} is not an index. Leave it out.")
    elif index and index.derived:
        follows = " and ".join(index.rules.underlyings)
        raise InputError(f"{index.id} has no members: it follows {follows}. Leave out --index, or name that.")
    elif index and index.listed != subject.listed:
        holds = "listed securities" if index.listed else "private companies"
        raise InputError(f"{index.id} holds {holds}, and {subject.id} is not one. Leave out --index.")
    else:
        priced = results.inputs.priced_through.get("listed_prices" if subject.listed else "vendor_prices")
        found = explain_company(results, subject, day or min(priced or date.max, results.last_day), index)
    notes = [*results.warnings(found["date"]), *notes, *found.pop("notes")]
    return {"simulated": results.settings.simulated, "notes": notes, **found}
