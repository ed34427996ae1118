"""Requests to the SEC, within its fair-access rules: a named user, a low rate, and no retry of a refusal."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.settings.nport import SEC_URL, Nport
from vc_index_pipeline.sources.http import (
    TEMPORARY_STATUSES,
    HttpClient,
    TemporaryFailure,
    Unavailable,
    is_safe_base_url,
)
from vc_index_pipeline.warehouse.lock import Say

AGENT_VARIABLE = "SEC_USER_AGENT"
URL_VARIABLE = "SEC_BASE_URL"
_SEARCH_URL = "https://efts.sec.gov"
_MAX_ARCHIVE_BYTES = 5_000_000_000
_MAX_SEARCH_RESULTS = 10_000  # the search serves no more than this for one query
_UNDECLARED, _TOO_MANY = "Undeclared Automated Tool", "Request Rate Threshold Exceeded"  # the pages' titles


@dataclass(frozen=True, order=True)
class FoundFiling:
    filed: date
    accession: str
    cik: int


class _Document(BaseModel):
    adsh: Annotated[str, Field(pattern=r"^[0-9]{10}-[0-9]{2}-[0-9]{6}$")]
    ciks: Annotated[list[int], Field(min_length=1)]
    form: str
    file_date: date


class _Hit(BaseModel):
    id: str = Field(alias="_id")
    document: _Document = Field(alias="_source")


class _Total(BaseModel):
    value: int


class _Page(BaseModel):
    total: _Total
    hits: list[_Hit]


class _SearchReply(BaseModel):
    hits: _Page
    timed_out: bool = False


def user_agent() -> str:
    agent = os.environ.get(AGENT_VARIABLE, "").strip()
    email = re.search(r"\S+@\S+\.\w\S*", agent)
    if not (email and re.fullmatch(r"[ -~]+", agent) and re.search(r"\w", agent.replace(email[0], ""))):
        raise InputError(
            f"The SEC asks who is calling. Set {AGENT_VARIABLE} to your name and email address, in ASCII, "
            f'as in {AGENT_VARIABLE}="Jane Doe jane@example.com". `--files` needs none.'
        )
    return agent


def _is_refusal(body: str) -> bool:
    """Recognises the SEC's refusal pages by their titles, whatever status they came with."""
    return _UNDECLARED in body or _TOO_MANY in body


def _refusal(where: str, body: str, status: int = 200) -> VcIndexError:
    if _UNDECLARED in body:
        return InputError(
            f"{where}: the SEC did not accept {AGENT_VARIABLE}, and calls this an undeclared automated tool. "
            "Set it to your own or your company's name, and a real email address."
        )
    if _TOO_MANY in body or status == 429:
        return VcIndexError(
            f"{where}: the SEC refused the request. It blocks an address for ten minutes after too many, and "
            "further requests prolong that. Wait ten minutes, then fetch again."
        )
    return VcIndexError(
        f"{where}: access was refused, and not with one of the SEC's usual pages. Check any proxy or "
        f"firewall, the base URL and {AGENT_VARIABLE}."
    )


class Sec(HttpClient):
    service, section, credential = "the SEC", "nport", "your name and address"

    def __init__(self, settings: Nport, base_url: str | None, say: Say) -> None:
        super().__init__({"User-Agent": user_agent()}, settings, say, 1 / settings.requests_per_second)
        self._url = (base_url or os.environ.get(URL_VARIABLE) or settings.base_url).rstrip("/")
        self._search_url = settings.search_url or (_SEARCH_URL if self._url == SEC_URL else self._url)
        if not (is_safe_base_url(self._url) and is_safe_base_url(self._search_url)):
            raise InputError(
                "The SEC's base URL must be https://HOST; plain http is for loopback only. Correct "
                f"--base-url, {URL_VARIABLE}, nport.base_url or nport.search_url."
            )

    def failure(self, where: str, status: int, body: str, retry_after: float | None) -> Exception:
        if status == 404:
            return Unavailable(f"{where}: HTTP 404")
        if status == 403 or _UNDECLARED in body or (status == 429 and retry_after is None):
            return _refusal(f"{where} (HTTP {status})", body, status)
        if status in TEMPORARY_STATUSES:
            return TemporaryFailure(f"HTTP {status}", retry_after)
        return VcIndexError(f"{where}: HTTP {status}. Check the base URL.")

    def not_json(self, where: str, body: str) -> Exception:
        return _refusal(where, body) if _is_refusal(body) else super().not_json(where, body)

    def _download(self, path: str, target: Path, where: str, max_bytes: int, resume: bool) -> None:
        self.download(self._url + path, target, where, max_bytes, resume)
        with target.open("rb") as file:
            start = file.read(20_000).decode("utf-8", "replace")
        if _is_refusal(start):
            target.unlink()
            raise _refusal(where, start)

    def download_archive(self, quarter: str, target: Path) -> None:
        """Raises `Unavailable` if the SEC has not published that quarter."""
        path = f"/files/dera/data/form-n-port-data-sets/{quarter}_nport.zip"
        self._download(path, target, f"The archive of {quarter}", _MAX_ARCHIVE_BYTES, resume=True)

    def download_filing(self, filing: FoundFiling, target: Path, max_bytes: int) -> None:
        path = f"/Archives/edgar/data/{filing.cik}/{filing.accession.replace('-', '')}/primary_doc.xml"
        self._download(path, target, f"Filing {filing.accession}", max_bytes, resume=False)

    def _search_page(self, phrase: str, first: date, last: date, offset: int) -> _Page:
        where = f"The SEC's search for {phrase!r}"
        query = {"q": f'"{phrase}"', "forms": "NPORT-P", "dateRange": "custom"}
        query |= {"startdt": first.isoformat(), "enddt": last.isoformat(), "from": str(offset)}
        try:
            reply = _SearchReply.model_validate(
                self.get_json(f"{self._search_url.rstrip('/')}/LATEST/search-index", query, where)
            )
        except (ValidationError, Unavailable):
            raise VcIndexError(f"{where} gave no list of filings. Check nport.search_url.") from None
        if reply.timed_out:
            raise VcIndexError(f"{where} timed out, so its list may be incomplete. Try again later.")
        return reply.hits

    def search(
        self, phrase: str, first: date, last: date, warn: Callable[[str], None]
    ) -> Iterator[FoundFiling]:
        """The N-PORT filings of those days that contain the phrase. One filing may come more than once."""
        page = self._search_page(phrase, first, last, 0)
        total, offset, seen = page.total.value, 0, set[str]()
        if total >= _MAX_SEARCH_RESULTS and first < last:
            middle = first + (last - first) // 2
            yield from self.search(phrase, first, middle, warn)
            yield from self.search(phrase, middle + timedelta(days=1), last, warn)
            return
        while ids := {hit.id for hit in page.hits} - seen:
            seen |= ids
            for document in (hit.document for hit in page.hits):
                if "NPORT-P" in document.form:
                    yield FoundFiling(document.file_date, document.adsh, document.ciks[0])
            offset += len(page.hits)
            if offset >= min(total, _MAX_SEARCH_RESULTS):
                break
            page = self._search_page(phrase, first, last, offset)
        if len(seen) < total:
            warn(
                f"The search for {phrase!r} listed {len(seen):,} of {total:,} documents. The rest arrive "
                "with a later fetch or the quarter's archive."
            )
