"""HTTP: the key, timeouts, retries and redirects. Nothing here knows what a reply means."""

import json
import os
import re
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, urljoin

import requests
import urllib3
from urllib3.util import parse_url

from vc_index_pipeline import __version__
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.settings.caplight import Caplight
from vc_index_pipeline.warehouse.lock import Say

KEY_VARIABLE = "CAPLIGHT_API_KEY"
URL_VARIABLE = "CAPLIGHT_BASE_URL"
_LOOPBACK = ("127.0.0.1", "localhost", "[::1]")
_PASSING = (408, 429, 500, 502, 503, 504)
_MAX_REDIRECTS = 3
_MAX_BYTES = 100_000_000
_FIRST_PAUSE_SECONDS = 0.5

Query = Mapping[str, str | int]


class Unavailable(VcIndexError):
    """HTTP 403 or 404: this account cannot have this, though it may have the rest."""


class _Passing(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        self.cause, self.retry_after = cause, retry_after


def api_key() -> str:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key:
        raise InputError(f"{KEY_VARIABLE} is not set. Put your Caplight API key in that variable.")
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(f"{KEY_VARIABLE} holds a space or a character that no key has. Set it again.")
    return key


def without_key(text: str, key: str) -> str:
    for form in (key, quote(key, safe=""), json.dumps(key)[1:-1], repr(key)[1:-1]):
        text = re.sub(re.escape(form), "[key]", text, flags=re.IGNORECASE)
    return text


def _origin(url: str) -> tuple[str | None, str | None, int | None] | None:
    """As the library that opens the connection reads it. None for an address with a user's name in it."""
    try:
        parts = parse_url(url)
    except ValueError:
        return None
    return None if parts.auth else (parts.scheme, parts.host, parts.port)


def base_url(settings: Caplight, given: str | None) -> str:
    url = (given or os.environ.get(URL_VARIABLE) or settings.base_url).rstrip("/")
    scheme, host, _ = _origin(url) or (None, None, None)
    if not (host and (scheme == "https" or (scheme == "http" and host in _LOOPBACK))) or set(url) & set("?#"):
        raise InputError(
            f"Caplight's base URL must be https://HOST/PATH; plain http would expose the key, and is for "
            f"loopback only. Correct --base-url, {URL_VARIABLE} or caplight.base_url."
        )
    return url


def _retry_after(header: str) -> float | None:
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", header.strip()):
        return float(header)
    try:
        when = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return None
    return max((when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """requests would send our header on to any host, so the client follows redirects itself."""


class Client:
    def __init__(self, url: str, key: str, settings: Caplight, say: Say) -> None:
        self.url, self.settings, self.say, self._key = url, settings, say, key
        self.requests = 0
        self._session = _Session()
        self._session.trust_env = url.lower().startswith("https:")  # a proxy could read plain http
        self._session.headers.update({"Accept": "application/json", "User-Agent": f"vc-index/{__version__}"})

    def close(self) -> None:
        self._session.close()

    def get(self, path: str, query: Query) -> Any:
        tries = 0
        while True:
            tries += 1
            try:
                return self._try(path, query)
            except _Passing as failure:
                cause, pause = f"{described(path, query)}: {failure.cause}", failure.retry_after
            longest = self.settings.max_wait_seconds
            if tries > self.settings.retries:
                raise VcIndexError(f"{cause}, at try {tries} of {tries}. Check the network, or try later.")
            if pause is None:
                pause = min(_FIRST_PAUSE_SECONDS * 2 ** (tries - 1), longest)
            elif pause > longest:
                raise VcIndexError(
                    f"{cause}, and Caplight asks for a pause of {pause:,.0f} seconds. Try again then, or "
                    "raise caplight.max_wait_seconds."
                )
            self.say(f"{cause}. Trying again in {pause:.3g} s.")
            time.sleep(pause)

    def _try(self, path: str, query: Query) -> Any:
        url, where = self.url + path, described(path, query)
        for _ in range(_MAX_REDIRECTS + 1):
            response, body = self._send(url, query)
            if not response.is_redirect:
                break
            try:
                url, query = urljoin(response.url, response.headers["Location"]), {}
            except ValueError:
                url = ""
            if _origin(url) != _origin(self.url):
                raise VcIndexError(
                    f"{where}: redirected to another host, which is not sent the key. If Caplight has "
                    "moved, set caplight.base_url."
                )
        status = response.status_code
        if status == 200:
            try:
                return json.loads(body)
            except (ValueError, RecursionError):
                raise _Passing("the reply is empty, cut short or not JSON") from None
        text = " ".join(without_key(body.decode("utf-8", "replace"), self._key).split())[:200]
        answer = f"HTTP {status}{f' ({text})' if text else ''}"
        if status in _PASSING:
            raise _Passing(answer, _retry_after(response.headers.get("Retry-After", "")))
        if status == 401:
            raise InputError(f"Caplight refused the key: {answer}. Check {KEY_VARIABLE}, and the base URL.")
        if status in (403, 404):
            raise Unavailable(f"{where}: {answer}")
        raise VcIndexError(f"{where}: {answer}. Check the base URL.")

    def _send(self, url: str, query: Query) -> tuple[requests.Response, bytes]:
        self.requests += 1
        timeout, body = self.settings.timeout_seconds, bytearray()
        deadline = time.monotonic() + timeout
        try:
            with self._session.get(
                url, params=query, headers={"api_key": self._key}, timeout=timeout, stream=True
            ) as response:
                while chunk := response.raw.read1(65536, decode_content=True):
                    body += chunk
                    if time.monotonic() > deadline:
                        raise requests.Timeout
                    if len(body) > _MAX_BYTES:
                        raise VcIndexError(f"A reply is over {_MAX_BYTES // 10**6} MB. Check the base URL.")
                return response, bytes(body)
        except requests.exceptions.SSLError:
            cause = "no secure connection could be made. Check the base URL, and REQUESTS_CA_BUNDLE"
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            cause = f"timed out after {timeout:g} seconds"
        except (requests.RequestException, urllib3.exceptions.HTTPError):
            cause = "the connection failed or was cut"
        raise _Passing(cause)


def described(path: str, query: Query) -> str:
    """A request, for a message."""
    shown = "&".join(f"{name}={value}" for name, value in query.items())
    return f"Caplight {path}{'?' * bool(shown)}{shown}"
