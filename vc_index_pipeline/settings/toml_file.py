"""Reads a TOML file however it was saved, and finds the line of a setting in it."""

import codecs
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vc_index_pipeline.errors import InputError, Problem

Toml = dict[str, Any]

_LARGEST_BYTES = 10_000_000
_LONGEST_SEARCHED = 1000  # lines


@dataclass(frozen=True)
class TomlFile:
    """A file's values, with its text, so that a message can name a line. A `place` is a path of keys."""

    label: str
    text: str
    values: Toml

    def line_of(self, place: tuple[str, ...]) -> int | None:
        """The line that sets the setting, or else the nearest table around it."""
        wanted = _depth(self.values, place)
        lines, start = self.text.split("\n"), 1
        for end in range(1, len(lines) + 1) if wanted and len(lines) <= _LONGEST_SEARCHED else ():
            try:
                so_far = tomllib.loads("\n".join(lines[:end]))
            except tomllib.TOMLDecodeError:  # inside a value of several lines
                continue
            if _depth(so_far, place) == wanted:
                return start
            start = end + 1
        return None

    def sets(self, place: tuple[str, ...]) -> bool:
        return _depth(self.values, place) == len(place)

    def problem(self, place: tuple[str, ...], cause: str) -> Problem:
        line = self.line_of(place)
        return Problem(self.label, f"{cause} (line {line})" if line else cause)


def _depth(values: Any, place: tuple[str, ...]) -> int:
    """How many of the leading keys of `place` exist in `values`."""
    if isinstance(values, list):
        values = {str(at): item for at, item in enumerate(values)}
    if not place or not isinstance(values, dict) or place[0] not in values:
        return 0
    return 1 + _depth(values[place[0]], place[1:])


def _advice(line: str, error: str) -> str:
    """What to do about a line that is not TOML. tomllib has one type of error, so its opening words count."""
    if re.search("[\u2018\u2019“”„]", line):
        return 'Use straight quotes, as in "text".'
    if re.search("[\u3000\u200b]", line):
        return "It holds a wide or invisible space. Retype it."
    if "\\" in line:
        return "Write paths with /, or put text with a backslash in 'single quotes'."
    if error.startswith(("Cannot declare", "Cannot overwrite")):
        return "It is set twice. Keep one."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in lower case."
    if re.search(r"=\s*\d+,\d", line):
        return "Write a number with a decimal point, and no commas."
    if error.startswith("Invalid value") and re.search(r"=\s*[^\W\d]", line):
        return "Text needs quotes."
    return "Correct that line."


def read_toml(path: Path, label: str) -> TomlFile:
    """Reads a file in UTF-8 or UTF-16, with any line endings. Errors call it `label`."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError(Problem(label, "is over 10 MB, so it is no settings file. Move it away."))
        content = path.read_bytes()
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\r+\n|\r", "\n", content.decode("utf-16" if is_utf16 else "utf-8-sig"))
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")  # as cells of feeds are
        return TomlFile(label, text, tomllib.loads(text))
    except OSError as error:
        cause = f"cannot be read: {error.strerror}."
    except UnicodeDecodeError as error:
        number = error.object.count(b"\n", 0, error.start) + 1
        cause = f"not UTF-8 text. Save it as UTF-8. (line {number})"
    except (ValueError, RecursionError) as error:
        found = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        cause = f"not valid TOML: {error}, in `{line.strip()[:80]}`. {_advice(line, str(error))}"
    raise InputError(Problem(label, cause))
