"""Turns text in any encoding and with any line ends into UTF-8 with line feeds."""

import codecs
import re

from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western text has an accented letter or two among plain ones, and a few signs. Other scripts have runs.
_LETTERS = re.compile("[À-ÖØ-öø-ÿŠšŽžŒœ]{1,2}")
_SIGNS = "\u00a0€£¥©®™°§·«»\u2018\u2019“”„\u2013\u2014…•"
# Mac Roman, read as cp1252, has capitals after small letters (CafŽ), or š, œ and signs in words (Kšln).
_MAC_CAPITAL = re.compile(rb"[a-z][\x8a\x8c\x8e\xc0-\xd6\xd8-\xde]")
_MAC_LETTER = re.compile(rb"[\x8a\x8c\x8e\x9a\x9c\x9e]|[\x80-\x9f](?!s\b)[a-z]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")


def _line_at(content: bytes, position: int) -> int:
    return (content.count(b"\n", 0, position) or content.count(b"\r", 0, position)) + 1


def _marked(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:200]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) // 4 < high_bytes.count(0) and head.count(0) < 0.6 * len(head):
            return name
    return None


def _western(content: bytes, first_row: int, log: ReadingLog) -> str:
    """Returns cp1252 if the bytes read as Western text in it, and warns if another code page is as likely."""
    advice = log.setting('encoding = "cp1252" (or cp1250, cp1251, mac_roman, gbk, cp932, ...)')
    if _UTF8_LETTER.search(content):
        raise Refusal(
            f"is not UTF-8 here, though it is elsewhere. Retype the row, or set {advice}.", first_row
        )
    doubtful = None
    for run in re.finditer(rb"[\x80-\xff]+", content):
        letters = run[0].decode("cp1252", "replace").strip(_SIGNS)
        beside = content[max(run.start() - 1, 0) : run.end() + 1]
        in_a_word = _LETTERS.fullmatch(letters) and (letters == "à" or re.search(b"[A-Za-z]", beside))
        if (letters and not in_a_word) or _MAC_CAPITAL.match(beside):
            cause = f"is not UTF-8, and its code page is unclear. Save it as UTF-8, or set {advice}."
            raise Refusal(cause, _line_at(content, run.start()))
        if not doubtful and (
            run[0].decode("cp1252") != run[0].decode("cp1250", "replace")
            or _MAC_LETTER.match(content, run.start())
        ):
            doubtful = run
    if doubtful:
        letters = doubtful[0].decode("cp1252")
        cause = f"is not UTF-8, and was read as cp1252, with {letters!r} here. To be sure, set {advice}."
        log.warn(cause, _line_at(content, doubtful.start()))
    return "cp1252"


def _first_invalid(content: bytes) -> int | None:
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError as error:
            return error.start
    return None


def to_utf8(content: bytes, setting: str | None, log: ReadingLog) -> bytes:
    encoding = _marked(content) or setting
    if (
        not encoding
        and b"\0\0" in content[:2000].rstrip(b"\0")
        and b"\n" not in content[:2000].split(b"\0")[0]
    ):
        raise Refusal("is not text, nor a workbook or a Parquet file. Export it again.")
    if not encoding and (invalid := _first_invalid(content)) is not None:
        encoding = _western(content, _line_at(content, invalid), log)
    if encoding:
        if (
            encoding == setting
            and not content.isascii()
            and _first_invalid(content) is None
            and "utf" not in encoding.lower()
        ):
            log.warn(f"is read as {setting}, as its source says, but looks like UTF-8. Check the setting.")
        try:
            content = content.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            cause = f"is not {encoding} text here. Save it as UTF-8, or set {log.setting('encoding')}."
            raise Refusal(cause, _line_at(content, getattr(error, "start", 0))) from None
    log.note(encoding or "utf-8")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")  # the end-of-file mark of `copy`
