"""Gives Caplight's companies the ids that the user's files have for them."""

from collections import Counter, defaultdict

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.sources.caplight.replies import Company
from vc_index_pipeline.sources.user_files import UserFiles


def company_ids(user_files: UserFiles, companies: list[Company]) -> dict[str, str]:
    """By Caplight id: the user's id where an alias or one of its ids is theirs, else Caplight's."""
    found, claims = {}, defaultdict(list)
    for company in companies:
        aliased = [
            user_files.aliases.get(name or "") for name in (*company.ids, company.domain, company.name)
        ]
        same = [
            id_ for known in (user_files.names, user_files.mentioned) for id_ in company.ids if id_ in known
        ]
        chosen = found[company.caplight_id] = next(filter(None, (*aliased, *same, company.caplight_id)))
        claims[chosen].append(f"{company.name} ({company.caplight_id})")
    for company_id, names in claims.items():
        if len(names) > 1:
            raise InputError(
                f"Caplight's {' and '.join(names)} would both be {company_id!r}. Give each an alias of "
                "its Caplight id, or add one to caplight.exclude."
            )
    return found


def unify(user_files: UserFiles, companies: list[Company], ids: dict[str, str]) -> None:
    """Reads a company's other ids in the user's files as the chosen one, as the fetched aliases will."""
    owners = Counter(id_ for company in companies for id_ in set(company.ids))
    renamed = {
        id_: ids[company.caplight_id]
        for company in companies
        for id_ in company.ids
        if id_ in user_files.mentioned and id_ != ids[company.caplight_id] and owners[id_] == 1
    }
    for id_ in sorted(renamed.keys() & user_files.names.keys()):
        raise InputError(
            f"Your companies feed lists {id_!r}, which at Caplight is another id of {renamed[id_]!r}. "
            "Keep one of the two, and make the other an alias of it."
        )
    user_files.mentioned = {renamed.get(id_, id_) for id_ in user_files.mentioned}
    latest_last = sorted(user_files.last_exits.items(), key=lambda pair: pair[1])
    user_files.last_exits = {renamed.get(id_, id_): day for id_, day in latest_last}
    user_files.keys = {feed: keys.replace({"company_id": renamed}) for feed, keys in user_files.keys.items()}
