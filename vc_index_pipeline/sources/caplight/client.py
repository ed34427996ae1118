"""Requests to Caplight: its key, its address and what its error replies mean."""

import json
import os
import re
from typing import Any
from urllib.parse import quote

from vc_index_pipeline import __version__
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.settings.caplight import Caplight
from vc_index_pipeline.sources.http import (
    TEMPORARY_STATUSES,
    HttpClient,
    Query,
    TemporaryFailure,
    Unavailable,
    is_safe_base_url,
)
from vc_index_pipeline.warehouse.lock import Say

KEY_VARIABLE = "CAPLIGHT_API_KEY"
URL_VARIABLE = "CAPLIGHT_BASE_URL"


def api_key() -> str:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key:
        raise InputError(f"{KEY_VARIABLE} is not set. Put your Caplight API key in that variable.")
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(f"{KEY_VARIABLE} holds a space or a character that no key has. Set it again.")
    return key


def without_key(text: str, key: str) -> str:
    """The text with the key blanked out, in each form in which a server might echo it."""
    for form in (key, quote(key, safe=""), json.dumps(key)[1:-1], repr(key)[1:-1]):
        text = re.sub(re.escape(form), "[key]", text, flags=re.IGNORECASE)
    return text


def base_url(settings: Caplight, given: str | None) -> str:
    """The API's address: from the command line, else the environment, else the settings."""
    url = (given or os.environ.get(URL_VARIABLE) or settings.base_url).rstrip("/")
    if not is_safe_base_url(url):
        raise InputError(
            f"Caplight's base URL must be https://HOST/PATH; plain http would expose the key, and is for "
            f"loopback only. Correct --base-url, {URL_VARIABLE} or caplight.base_url."
        )
    return url


class Client(HttpClient):
    service, section, credential = "Caplight", "caplight", "the key"

    def __init__(self, url: str, key: str, settings: Caplight, say: Say) -> None:
        headers = {"Accept": "application/json", "User-Agent": f"vc-index/{__version__}", "api_key": key}
        super().__init__(headers, settings, say)
        self.url, self.settings, self._key = url, settings, key

    def get(self, path: str, query: Query) -> Any:
        """The decoded reply. Raises `Unavailable` if this account cannot have it."""
        return self.get_json(self.url + path, query, described(path, query))

    def failure(self, where: str, status: int, body: str, retry_after: float | None) -> Exception:
        text = " ".join(without_key(body, self._key).split())[:200]
        answer = f"HTTP {status}{f' ({text})' if text else ''}"
        if status in TEMPORARY_STATUSES:
            return TemporaryFailure(answer, retry_after)
        if status == 401:
            return InputError(f"Caplight refused the key: {answer}. Check {KEY_VARIABLE}, and the base URL.")
        if status in (403, 404):
            return Unavailable(f"{where}: {answer}")
        return VcIndexError(f"{where}: {answer}. Check the base URL.")


def described(path: str, query: Query) -> str:
    """A request as messages show it."""
    shown = "&".join(f"{name}={value}" for name, value in query.items())
    return f"Caplight {path}{'?' * bool(shown)}{shown}"
