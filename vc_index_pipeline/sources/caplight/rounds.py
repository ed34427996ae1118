"""Funding rounds: updates since a checkpoint and, only when allowed, requests that spend the annual limit."""

from datetime import date
from urllib.parse import quote

from vc_index_pipeline.sources.caplight.client import Client, Unavailable
from vc_index_pipeline.sources.caplight.paging import Pages
from vc_index_pipeline.sources.caplight.replies import BadReply, Company, Round, RoundOwner, parsed
from vc_index_pipeline.sources.caplight.state import KnownRound, Memory, State

_BEGINNING = "1970-01-01T00:00:00.000Z"
_PAGE_SIZE = 200


def _take_in(state: State, pages: Pages, companies: list[Company], asked: Company | None = None) -> None:
    """Records a list of rounds in the state. One that names no company is of the company `asked` for."""
    by_id = {id_: c.caplight_id for c in companies for id_ in (c.caplight_id, c.v2_id) if id_}
    by_id |= {known.caplight_id: known.caplight_id for known in state.rounds.values() if known.caplight_id}
    for at, record in enumerate(pages.all(), 1):
        where = f"{pages.where}, record {at}"
        ids = parsed(RoundOwner, record, where).company.ids or (asked.ids if asked else [])
        known = KnownRound(caplight_id=next(filter(None, map(by_id.get, ids)), None))
        if ids and not known.caplight_id and str(record.get("id")) not in state.rounds:
            continue  # a fault in the round of a company that is not fetched stops nothing
        round_ = parsed(Round, record, where)
        if not round_.is_deleted and not (ids and round_.status):
            field = "status" if ids else "company"
            raise BadReply(f"{pages.where}, round {round_.id}: the field {field!r} is missing.")
        if round_.status == "completed" and not round_.is_deleted and round_.is_equity:
            known.day, known.post_money = round_.completed_at or round_.announced_at, round_.post_money
            known.restricted = bool(round_.restricted and "valuation" in round_.restricted.fields)
        state.rounds[round_.id] = known


def update(client: Client, state: State, companies: list[Company], full: bool) -> None:
    """Takes in the rounds that changed since the checkpoint.

    All are read again for a company that is new to the fetch, since it has rounds from before that.
    """
    ids = [company.caplight_id for company in companies]
    can_continue = not full and state.equity_only and set(ids) <= set(state.rounds_of)
    since = state.rounds_up_to if can_continue else None
    query = {"updatedSince": since or _BEGINNING, "pageSize": str(_PAGE_SIZE)}
    pages = Pages(client, "/v2/funding-rounds/updates", "fundingRounds", query)
    _take_in(state, pages, companies)
    if "upTo" not in pages.query:
        raise BadReply(f"{pages.where}: the field 'upTo' is missing.")
    state.rounds_up_to, state.rounds_of = str(pages.query["upTo"]), ids
    state.equity_only = True


def unasked(state: State, companies: list[Company]) -> list[Company]:
    """The companies with no known round that can still be asked for one by one, which needs a v2 id."""
    covered = {known.caplight_id for known in state.rounds.values()} | state.spent.keys()
    return [c for c in companies if c.caplight_id not in covered and (c.v2_id or not c.caplight_ids)]


def spend(
    client: Client, memory: Memory, state: State, companies: list[Company], most: int, today: date
) -> tuple[list[Company], list[Company]]:
    """Asks for companies' rounds, in order, until `most` have answered. Returns those, and the refused."""
    spent: list[Company] = []
    refused: list[Company] = []
    for company in unasked(state, companies):
        if len(spent) == most:
            break
        client.say(f"Spending company {len(spent) + 1} of at most {most} of the annual limit: {company.name}")
        path = f"/v2/companies/{quote(company.v2_id or company.caplight_id, safe='')}/funding-rounds"
        try:
            pages = Pages(client, path, "fundingRounds", {"pageSize": _PAGE_SIZE})
            _take_in(state, pages, companies, company)
        except Unavailable:
            refused.append(company)
            continue
        spent.append(company)
        state.spent[company.caplight_id] = today
        memory.save(state)
    return spent, refused
