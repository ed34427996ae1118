"""Keeps the credentials that a URL may hold out of messages, records and backups."""

import os
import re
from urllib.parse import unquote

_PASSWORD = re.compile(r"(://[^/:@\s]*):(?!\d+/)(\S*)@")
_QUERY = re.compile(r"(://[^?\s]*)\?([^\s\"']*)")
_SECRET_VARIABLE = re.compile("PASSWORD|PASSPHRASE|SECRET|TOKEN|_KEY|CONNECTION_STRING")


def without_credentials(url: str) -> str:
    """The URL without its password or its query, where signed URLs keep their tokens."""
    return _QUERY.sub(r"\1", _PASSWORD.sub(r"\1@", url))


def settings_without_credentials(content: bytes) -> bytes:
    """A settings file, the same to the byte but for any credentials in `deliver_to`."""
    lines = content.decode("latin-1").split("\n")
    return "\n".join(without_credentials(s) if "deliver_to" in s else s for s in lines).encode("latin-1")


def masked(text: str, url: str) -> str:
    """Another library's message, with the secrets of this URL and of the environment starred out."""
    in_url = [found[2] for pattern in (_PASSWORD, _QUERY) for found in pattern.finditer(url)]
    # A parser that trips over a password quotes only a part of it.
    parts = [part for secret in in_url for part in re.split("[/?#@:&=]", secret)]
    variables = [value for name, value in os.environ.items() if _SECRET_VARIABLE.search(name.upper())]
    secrets = {*in_url, *map(unquote, in_url), *(s for s in (*parts, *variables) if len(s) > 3)}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
