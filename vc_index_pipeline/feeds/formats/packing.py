"""Unpacks gzip and zip files. The size is known to be within the limits before any of it is kept."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from vc_index_pipeline.feeds.discovery import is_stray
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal, over_limit
from vc_index_pipeline.settings.sources import Limits

DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BINARY = (b"PAR1", b"PK\3\4", b"\xd0\xcf")
_BLOCK = 1 << 20


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return bool(_WORKBOOK_PARTS.intersection(archive.namelist()))
    return content.startswith(b"\xd0\xcf\x11\xe0")


def _gunzipped(content: bytes) -> gzip.GzipFile:
    return gzip.GzipFile(fileobj=io.BytesIO(content))


def _within_limits(opened: Callable[[], IO[bytes] | gzip.GzipFile], name: str, limits: Limits) -> bytes:
    size = lines = unbroken = 0
    with opened() as stream:
        head = stream.read(64)
        is_document = ".json" in name.lower() or head.lstrip().startswith((b"[", b"{"))
        while block := stream.read(_BLOCK):
            size += len(block)
            if size > limits.unpacked_mb * 1e6:
                raise over_limit("unpacks to more MB", "unpacked_mb", limits.unpacked_mb)
            if is_document and size > limits.document_mb * 1e6:
                raise over_limit("unpacks to more MB", "document_mb", limits.document_mb)
            if is_document or head.startswith(_BINARY):
                continue
            breaks = block.count(b"\n") or block.count(b"\r")
            lines, unbroken = lines + breaks, 0 if breaks else unbroken + len(block)
            if unbroken > limits.row_kb * 1000:
                raise over_limit("has a row of more kB", "row_kb", limits.row_kb, lines + 1)
            if lines > limits.rows + 1:
                raise over_limit("has more rows", "rows", limits.rows)
    with opened() as stream:
        return stream.read()


def _member(archive: zipfile.ZipFile, wanted: str | None, log: ReadingLog) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not any(map(is_stray, member.filename.split("/")))
    ]
    chosen = [
        member
        for member in members
        if not wanted or fnmatch(member.filename, wanted) or fnmatch(member.filename, f"*/{wanted}")
    ]
    if not members:
        raise Refusal("holds no file. Export it again, or remove it.")
    if len(chosen) != 1:
        listed = ", ".join(repr(member.filename) for member in members[:10])
        advice = log.setting('member = "NAME"')
        raise Refusal(f"holds {listed}, and one is read. Unpack them into a folder, or set {advice}.")
    if chosen[0].flag_bits & 1:
        raise Refusal("is protected by a password. Unpack it.")
    log.note(f"zip: {chosen[0].filename}" + (f" of {len(members)} files" if len(members) > 1 else ""))
    return chosen[0]


def unpack(
    content: bytes, name: str, member: str | None, limits: Limits, log: ReadingLog
) -> tuple[bytes, str]:
    """The innermost file's bytes and name."""
    for _ in range(3):
        if content.startswith(b"\x1f\x8b"):
            name = PurePosixPath(name).stem if name.lower().endswith(".gz") else name
            content = _within_limits(partial(_gunzipped, content), name, limits)
            log.note("gzip")
        elif content.startswith((b"PK\3\4", b"PK\5\6")) and not is_workbook(content):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                chosen = _member(archive, member, log)
                if chosen.file_size > limits.unpacked_mb * 1e6:
                    raise over_limit("unpacks to more MB", "unpacked_mb", limits.unpacked_mb)
                name = chosen.filename
                content = _within_limits(partial(archive.open, chosen), name, limits)
        else:
            return content, name
    raise Refusal("is an archive in an archive in an archive. Unpack it.")
