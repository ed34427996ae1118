"""The terminal: what is printed on it, and who is at it."""

import getpass
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TextIO

SIMULATED = "SIMULATED DATA: these companies, prices and levels are not real."


def user_name() -> str:
    """Who is running the command, for the record."""
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "unknown"


def printable(text: str) -> str:
    """Users' text, with no control character left to act on the terminal."""
    shown = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def _emit(text: str, stream: TextIO) -> None:
    """A reader that has gone, as `head` does, stops no work and changes no exit status."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(text: str = "") -> None:
    _emit(printable(text), sys.stdout)


def progress(text: str) -> None:
    _emit(printable(text), sys.stderr)


def show_table(rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> None:
    """Indented, aligned columns. Those in `right` are aligned to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = [
            cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row)
        ]
        show(f"  {'  '.join(padded)}".rstrip())
