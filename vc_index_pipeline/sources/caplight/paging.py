"""Reads a paged list, and makes sure that it is whole: what a list lacks is taken to be withdrawn."""

import json
from datetime import date
from typing import Any

from vc_index_pipeline.sources.caplight.client import Client, Query, described
from vc_index_pipeline.sources.caplight.replies import BadReply, Page, Pagination, Price, parsed, parsed_list

_READINGS = 3  # of a list that moves while it is read


def listed(reply: Any, field: str, where: str) -> list[Any]:
    records = reply.get(field) if isinstance(reply, dict) else None
    if not isinstance(records, list):
        raise BadReply(f"{where}: the list {field!r} is missing.")
    return records


class Pages:
    """One request whose answer comes in pages. `field` names the list in each page."""

    def __init__(self, client: Client, path: str, field: str, query: Query | None = None) -> None:
        self.client, self.path, self.field, self.query = client, path, field, dict(query or {})
        self.where = described(path, self.query)

    def page(self, number: int) -> tuple[list[Any], Pagination]:
        query = {**self.query, "pageNumber": number}
        reply, where = self.client.get(self.path, query), described(self.path, query)
        records, page = listed(reply, self.field, where), parsed(Page, reply, where)
        if page.up_to:  # later pages of updates must end where the first did
            self.query.setdefault("upTo", page.up_to)
        counts = page.pagination
        if not records and (counts.total_records or number > 1):
            raise BadReply(f"{where}: the page is empty, in a list of {counts.total_records:,} records.")
        if records and counts.page_number != number:
            raise BadReply(f"{where}: the reply is page {counts.page_number}.")
        asked = self.query.get("caplightId")
        answered = meta.get("caplightId") if isinstance(meta := reply.get("companyMeta"), dict) else None
        if asked and answered and answered != asked:
            raise BadReply(f"{where}: the reply is about another company, {answered}.")
        return records, counts

    def all(self) -> list[Any]:
        """Every record. One that moves between pages hides another, so such a list is read again."""
        before = None
        for _ in range(_READINGS):
            records, counts = self.page(1)
            totals = {counts.total_records}
            for number in range(2, counts.num_pages + 1):
                more, counts = self.page(number)
                records += more
                totals.add(counts.total_records)
            distinct = len({json.dumps(record) for record in records})
            steady = len(totals) == 1 and len(records) >= counts.total_records
            if steady and (distinct >= counts.total_records or records == before):
                return records
            before = records
        raise BadReply(
            f"{self.where}: {distinct:,} different records came, of {counts.total_records:,}. The list is "
            "incomplete, or keeps changing."
        )

    def prices_since(self, first: date) -> list[Any]:
        """The pages that reach back to `first`. No order is promised, so without one, all are read."""
        opening, counts = self.page(1)
        if counts.num_pages <= 1 and len(opening) >= counts.total_records:
            return opening
        days = self._days(opening)
        newest_first = days[0] > days[-1]
        numbers = range(1, counts.num_pages + 1)
        records: list[Any] = []
        for number in numbers if newest_first else reversed(numbers):
            more, now = (opening, counts) if number == 1 else self.page(number)
            records += more if newest_first else more[::-1]
            days = self._days(records)
            if now.total_records != counts.total_records or days != sorted(set(days), reverse=True):
                break
            if days[-1] <= first:
                return records
        return self.all()

    def _days(self, records: list[Any]) -> list[date]:
        return [price.date for price in parsed_list(Price, records, self.where)]
