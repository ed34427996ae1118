"""Sends a message through Apprise, to the URLs in VC_INDEX_NOTIFY.

Those URLs hold credentials, so an address is known everywhere else only by its place in the list.
"""

import logging
import os
import re
from collections.abc import Container

VARIABLE = "VC_INDEX_NOTIFY"
# Chat services act on these even in plain text. A space of no width after the first character stops that.
_MENTION = re.compile(r"@(?=everyone|here|channel|all\b|room\b)|<(?=[!@#])")


def is_set() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())


def send(title: str, body: str, kind: str, skip: Container[int] = ()) -> dict[int, str | None]:
    """Returns, for each address that was tried, counted from 1, why it failed, or None."""
    import apprise  # Most runs have nothing to say.
    from apprise.utils.parse import parse_urls

    logging.getLogger("apprise").propagate = False  # It quotes URLs, and what the servers answer.
    body, outcomes = _MENTION.sub("\\g<0>\u200b", body), dict[int, str | None]()
    for place, url in enumerate(parse_urls(os.environ.get(VARIABLE, "")), 1):
        if place in skip:
            continue
        address, service = f"address {place} of {VARIABLE}", apprise.Apprise()
        if (
            "overflow=" not in url
        ):  # A service that limits a message's length would refuse a long one for ever.
            url += f"{'&' if '?' in url else '?'}overflow=split"
        if not service.add(url):
            outcomes[place] = f"{address} is not a URL that Apprise knows"
        elif service.notify(body, title, kind, body_format=apprise.NotifyFormat.TEXT):
            outcomes[place] = None
        else:
            outcomes[place] = f"{address} ({url.partition('://')[0]}) refused it, or could not be reached"
    return outcomes
