"""What the user must be told of a fetch: what Caplight did not supply, and what they must add."""

from collections.abc import Iterator, Sequence

from vc_index_pipeline.sources.caplight.replies import Company
from vc_index_pipeline.sources.caplight.state import State
from vc_index_pipeline.sources.user_files import UserFiles

_SHOWN = 5
NOT_SUPPLIED = (
    "Caplight names no contributors, so it cannot supply that factor of the liquidity score. Its "
    "order history covers three months: before that, only orders that were fetched then or are still live "
    "count. It dates no exits or IPO registrations: add those to corporate_actions."
)


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more


def about_companies(companies: list[Company], ids: dict[str, str], user_files: UserFiles) -> Iterator[str]:
    """Warnings of exits that the feeds lack, and of companies that the user may have under another id."""
    exited = [
        f"{company.name} ({ids[company.caplight_id]}, {company.status})"
        for company in companies
        if company.has_exited and ids[company.caplight_id] not in user_files.last_exits
    ]
    if exited:
        yield (
            f"No longer private, with no exit in corporate_actions: {some(exited)}. Caplight gives no date. "
            "An index treats them as private until you add it."
        )
    unclaimed = user_files.mentioned - set(ids.values())
    by_name = {
        text.casefold(): id_ for id_ in sorted(unclaimed) for text in (id_, user_files.names.get(id_, id_))
    }
    lookalikes = [
        f"{company.name} ({company.caplight_id}) may be your {theirs!r}"
        for company in companies
        if ids[company.caplight_id] not in user_files.mentioned
        and (theirs := by_name.get(company.name.casefold()) or by_name.get((company.domain or "").casefold()))
    ]
    if lookalikes:
        yield (
            f"{some(lookalikes)}. They are separate companies until the aliases feed maps the Caplight id to "
            "yours, and you fetch again."
        )
    elif unclaimed and user_files.mentioned == unclaimed:
        yield (
            "No fetched company has one of your company ids. If some are the same, map their Caplight ids to "
            "yours in the aliases feed, and fetch again."
        )


def about_rounds(state: State, companies: list[Company], unasked: list[Company]) -> Iterator[str]:
    """Warnings of companies whose rounds are hidden from the account, undated or missing."""
    names = {company.caplight_id: company.name for company in companies}
    restricted = {known.caplight_id for known in state.rounds.values() if known.restricted}
    if hidden := [name for id_, name in names.items() if id_ in restricted]:
        yield f"The account may not see the valuations of rounds of {some(hidden)}: they give no new rows."
    undated = {known.caplight_id for known in state.rounds.values() if known.post_money and not known.day}
    if lacking := [name for id_, name in names.items() if id_ in undated]:
        yield f"A completed round of {some(lacking)} has no date, and is left out. Add it to funding_rounds."
    if unasked:
        yield (
            f"The updates hold no funding round of {some([company.name for company in unasked])}. Asking for "
            "a company's rounds counts toward the account's annual limit on companies: "
            f"`--spend-companies {len(unasked)}` allows that for all of them."
        )
