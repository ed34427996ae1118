"""The one HTTP client: pacing, timeouts, retries, redirects and downloads that resume.

A service's own client extends `HttpClient`, and says what that service's error replies mean.
"""

import json
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, Protocol, TypeVar
from urllib.parse import urljoin

import requests
import urllib3
from urllib3.util import parse_url

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.warehouse.lock import Say

TEMPORARY_STATUSES = (408, 429, 500, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "[::1]")
_MAX_REDIRECTS = 3
_MAX_REPLY_BYTES = 100_000_000
_MAX_RESUMPTIONS = 100
_FIRST_PAUSE_SECONDS = 0.5
_PROGRESS_SECONDS = 5.0

Query = Mapping[str, str | int]
T = TypeVar("T")


class RetrySettings(Protocol):
    @property
    def timeout_seconds(self) -> float: ...
    @property
    def retries(self) -> int: ...
    @property
    def max_wait_seconds(self) -> float: ...


class Unavailable(VcIndexError):
    """The service does not have this one thing, or withholds it. Other requests may still succeed."""


class TooLarge(VcIndexError):
    """A reply passed its size limit, and the rest of it was not read."""


class TemporaryFailure(Exception):
    """A failure that another try may not meet. `retry_after` is the pause that the service asked for."""

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        self.cause, self.retry_after = cause, retry_after


def _origin(url: str) -> tuple[str | None, str | None, int | None] | None:
    """The scheme, host and port as urllib3 reads them. None if it cannot, or the address names a user."""
    try:
        parts = parse_url(url)
    except ValueError:
        return None
    return None if parts.auth else (parts.scheme, parts.host, parts.port)


def is_safe_base_url(url: str) -> bool:
    """Whether our headers stay private on the way: the address is https, or plain http on loopback."""
    scheme, host, _ = _origin(url) or (None, None, None)
    private = scheme == "https" or (scheme == "http" and host in _LOOPBACK)
    return bool(host) and private and not set(url) & set("?#")


def _retry_after(header: str) -> float | None:
    """The seconds that a `Retry-After` header asks for. It holds either a number or a time."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", header.strip()):
        return float(header)
    try:
        when = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return None
    return max((when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """requests would send our headers on to any host, so the client follows redirects itself."""


class HttpClient:
    service: str  # its name in messages
    section: str  # its table in the settings
    credential: str  # what the headers hold that no other host may see

    def __init__(
        self, headers: Mapping[str, str], retry: RetrySettings, say: Say, seconds_apart: float = 0.0
    ) -> None:
        self.say, self.requests = say, 0
        self._retry, self._seconds_apart, self._next_request = retry, seconds_apart, 0.0
        self._session = _Session()
        self._session.headers.update(headers)

    def close(self) -> None:
        self._session.close()

    def failure(self, where: str, status: int, body: str, retry_after: float | None) -> Exception:
        """The exception for a reply that is not a success. Only a `TemporaryFailure` is tried again."""
        raise NotImplementedError

    def not_json(self, where: str, body: str) -> Exception:
        """The exception for a reply that claims success, but cannot be decoded."""
        return TemporaryFailure("the reply is empty, cut short or not JSON")

    def get_json(self, url: str, query: Query, where: str) -> Any:
        """The decoded reply. `where` describes the request in messages."""

        def attempt() -> Any:
            with self._open(url, query, {}, where) as response:
                body = self._body(response)
                if response.status_code != 200:
                    raise self._failure(where, response, body)
            try:
                return json.loads(body)
            except (ValueError, RecursionError):
                raise self.not_json(where, body.decode("utf-8", "replace")) from None

        return self._with_retries(attempt, where)

    def download(self, url: str, target: Path, where: str, max_bytes: int, resume: bool = True) -> None:
        """Streams a file to `target`, which exists only once it is whole.

        With `resume`, what a broken connection or an earlier process left in `TARGET.part` is kept, and
        only the rest is asked for. Without it the server may compress the reply.
        """
        part, version = (target.with_name(target.name + ending) for ending in (".part", ".version"))
        target.parent.mkdir(parents=True, exist_ok=True)

        def attempt() -> None:
            have = _size(part) if resume else 0
            headers = {"Accept-Encoding": "identity"} if resume else {}
            if have:
                headers["Range"] = f"bytes={have}-"
                if _size(version):  # so that the server starts over if the file has changed since
                    headers["If-Range"] = version.read_text(encoding="latin-1")
            with self._open(url, {}, headers, where) as response:
                status, sent = response.status_code, response.headers.get("Content-Range", "")
                if status == 416 and have and sent == f"bytes */{have}":
                    return
                if status == 416 or (status == 206 and not sent.startswith(f"bytes {have}-")):
                    part.unlink(missing_ok=True)
                    raise TemporaryFailure("the download could not be resumed")
                if status not in (200, 206):
                    raise self._failure(where, response, self._body(response))
                if status == 200:
                    tag = response.headers.get("ETag", "W/")  # If-Range does not take a weak tag
                    stamp = response.headers.get("Last-Modified", "") if tag.startswith("W/") else tag
                    version.write_text(stamp, encoding="latin-1")
                self._save(response, part, have if status == 206 else 0, where, max_bytes)
                if (total := sent.rpartition("/")[2]).isdecimal() and _size(part) < int(total):
                    raise TemporaryFailure("the reply held only a part of the file")

        self._with_retries(attempt, where, lambda: _size(part) if resume else 0)
        part.replace(target)
        version.unlink(missing_ok=True)

    def _save(self, response: requests.Response, part: Path, size: int, where: str, max_bytes: int) -> None:
        """Writes the reply after the first `size` bytes of the file, and reports progress on the way."""
        length = response.headers.get("Content-Length", "")
        known = length.isdecimal() and "Content-Encoding" not in response.headers
        total = f" of {(size + int(length)) / 1e6:,.0f}" if known else ""
        reported = time.monotonic()
        with part.open("ab" if size else "wb") as file:
            for chunk in self._chunks(response):
                size += file.write(chunk)
                if size > max_bytes:
                    file.truncate(0)
                    raise TooLarge(f"{where}: the file is over {max_bytes / 1e6:,.0f} MB")
                if time.monotonic() - reported > _PROGRESS_SECONDS:
                    reported = time.monotonic()
                    self.say(f"{where}: {size / 1e6:,.0f}{total} MB")

    def _with_retries(self, attempt: Callable[[], T], where: str, saved: Callable[[], int] = int) -> T:
        """Repeats an attempt after temporary failures. One that adds to the `saved` bytes is not counted."""
        tries, resumptions, most_saved = 0, 0, saved()
        while True:
            try:
                return attempt()
            except TemporaryFailure as failure:
                cause, pause = f"{where}: {failure.cause}", failure.retry_after
            if saved() > most_saved and resumptions < _MAX_RESUMPTIONS:
                tries, resumptions, most_saved = 0, resumptions + 1, saved()
            tries, longest = tries + 1, self._retry.max_wait_seconds
            if tries > self._retry.retries:
                raise VcIndexError(f"{cause}, at try {tries} of {tries}. Check the network, or try later.")
            if pause is None:
                pause = min(_FIRST_PAUSE_SECONDS * 2 ** (tries - 1), longest)
            elif pause > longest:
                raise VcIndexError(
                    f"{cause}, and {self.service} asks for a pause of {pause:,.0f} seconds. Try again then, "
                    f"or raise {self.section}.max_wait_seconds."
                )
            self.say(f"{cause}. Trying again in {pause:.3g} s.")
            time.sleep(pause)

    @contextmanager
    def _open(
        self, url: str, query: Query, headers: Mapping[str, str], where: str
    ) -> Iterator[requests.Response]:
        """The reply, unread, after any redirects within the host. Network errors become temporary ones."""
        home, timeout = _origin(url), self._retry.timeout_seconds
        self._session.trust_env = url.lower().startswith("https:")  # a proxy could read plain http
        try:
            for redirects_left in range(_MAX_REDIRECTS, -1, -1):
                self._wait_for_turn()
                with self._session.get(
                    url, params=query, headers=headers, timeout=timeout, stream=True
                ) as response:
                    if not (response.is_redirect and redirects_left):
                        yield response
                        return
                try:
                    url, query = urljoin(response.url, response.headers["Location"]), {}
                except ValueError:
                    url = ""
                if _origin(url) != home:
                    raise VcIndexError(
                        f"{where}: redirected to another host, which is not sent {self.credential}. If "
                        f"{self.service} has moved, set {self.section}.base_url."
                    )
        except requests.exceptions.SSLError:
            cause = "no secure connection could be made. Check the base URL, and REQUESTS_CA_BUNDLE"
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            cause = f"timed out after {timeout:g} seconds"
        except (requests.RequestException, urllib3.exceptions.HTTPError):
            cause = "the connection failed or was cut"
        raise TemporaryFailure(cause)

    def _wait_for_turn(self) -> None:
        if (pause := self._next_request - time.monotonic()) > 0:
            time.sleep(pause)
        self._next_request = time.monotonic() + self._seconds_apart
        self.requests += 1

    @staticmethod
    def _chunks(response: requests.Response) -> Iterator[bytes]:
        while chunk := response.raw.read1(65536, decode_content=True):
            yield chunk

    def _body(self, response: requests.Response) -> bytes:
        """A whole reply, which must arrive within the timeout however slowly it trickles in."""
        body = bytearray()
        deadline = time.monotonic() + self._retry.timeout_seconds - response.elapsed.total_seconds()
        for chunk in self._chunks(response):
            body += chunk
            if time.monotonic() > deadline:
                raise requests.Timeout
            if len(body) > _MAX_REPLY_BYTES:
                raise TooLarge(f"A reply is over {_MAX_REPLY_BYTES // 10**6} MB. Check the base URL.")
        return bytes(body)

    def _failure(self, where: str, response: requests.Response, body: bytes) -> Exception:
        pause = _retry_after(response.headers.get("Retry-After", ""))
        return self.failure(where, response.status_code, body.decode("utf-8", "replace"), pause)
