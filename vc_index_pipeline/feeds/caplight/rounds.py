"""Funding rounds: updates since a checkpoint and, only when allowed, requests that spend the annual limit."""

from datetime import date
from urllib.parse import quote

from vc_index_pipeline.feeds.caplight.client import Client, Unavailable
from vc_index_pipeline.feeds.caplight.paging import Pages
from vc_index_pipeline.feeds.caplight.replies import BadReply, Company, Round, parsed_list
from vc_index_pipeline.feeds.caplight.state import KnownRound, Memory, State

_BEGINNING = "1970-01-01T00:00:00.000Z"
_PAGE_SIZE = 200


def _take_in(state: State, pages: Pages, companies: list[Company]) -> None:
    by_id = {id_: c.caplight_id for c in companies for id_ in (c.caplight_id, c.v2_id) if id_}
    by_id |= {known.caplight_id: known.caplight_id for known in state.rounds.values() if known.caplight_id}
    for round_ in parsed_list(Round, pages.all(), pages.where):
        company, before = round_.company, state.rounds.get(round_.id)
        if not round_.is_deleted and not (company and round_.status):
            field = "status" if company else "company"
            raise BadReply(f"{pages.where}, round {round_.id}: the field {field!r} is missing.")
        v1_id = company and company.caplight_ids and company.caplight_ids.v1_id
        known = KnownRound(caplight_id=by_id.get(v1_id or "") or by_id.get(company.id if company else ""))
        if round_.status == "completed" and not round_.is_deleted:
            known.day, known.post_money = round_.completed_at or round_.announced_at, round_.post_money
            known.restricted = bool(round_.restricted and "valuation" in round_.restricted.fields)
        if known.caplight_id or before or round_.is_deleted:
            state.rounds[round_.id] = known


def update(client: Client, state: State, companies: list[Company], full: bool) -> None:
    """A company that is new to the fetch has rounds from before the checkpoint, so all are read again."""
    ids = [company.caplight_id for company in companies]
    since = state.rounds_up_to if not full and set(ids) <= set(state.rounds_of) else None
    query = {"updatedSince": since or _BEGINNING, "pageSize": str(_PAGE_SIZE)}
    pages = Pages(client, "/v2/funding-rounds/updates", "fundingRounds", query)
    _take_in(state, pages, companies)
    if "upTo" not in pages.query:
        raise BadReply(f"{pages.where}: the field 'upTo' is missing.")
    state.rounds_up_to, state.rounds_of = str(pages.query["upTo"]), ids


def unasked(state: State, companies: list[Company]) -> list[Company]:
    """Those without a round, whose own endpoint has not been tried. It needs a v2 record."""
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
            _take_in(state, Pages(client, path, "fundingRounds", {"pageSize": _PAGE_SIZE}), companies)
        except Unavailable:
            refused.append(company)
            continue
        spent.append(company)
        state.spent[company.caplight_id] = today
        memory.save(state)
    return spent, refused
