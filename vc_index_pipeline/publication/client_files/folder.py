"""One index's folder: its issued files, which never change, its levels, and the manifest that names them.

A manifest is true at every moment. It is written after the files that it names, and while `levels.csv` is
being replaced it does not name that file. So a manifest without `levels.csv` shows an unfinished write.
"""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.publication.csv_files import next_version

LEVELS, MANIFEST = "levels.csv", "manifest.csv"
Manifest = dict[str, str]  # the SHA-256 of each path
_DAY = r"\d{4}-\d\d-\d\d"
_PATH = rf"levels\.csv|(?:{_DAY}/(?:close|open)|pro_forma/{_DAY})(?:_v\d+)?\.csv"
_LINE = re.compile(rf"^({_PATH}),([0-9a-f]{{64}})\r?$", re.MULTILINE)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def parse_manifest(content: bytes) -> Manifest:
    return dict(_LINE.findall(content.decode(errors="replace")))


def format_manifest(manifest: Mapping[str, str], without: str = "") -> bytes:
    lines = (f"{path},{manifest[path]}\r\n" for path in sorted(manifest) if path != without)
    return f"path,sha256\r\n{''.join(lines)}".encode()


def folders(output: Path) -> Path:
    return output / "indexes"


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    return parse_manifest(path.read_bytes()) if path.exists() else {}


class IndexFolder:
    """The caller holds the project's lock. With `rescan`, every file is looked for, which takes longer."""

    def __init__(self, output: Path, index_id: str, rescan: bool = False) -> None:
        self.path = folders(output) / index_id
        self._stored = read_manifest(self.path)
        if rescan or LEVELS not in self._stored:
            found = (path.relative_to(self.path).as_posix() for path in self.path.rglob("*.csv"))
            self.manifest = {
                name: self._stored.get(name) or sha256((self.path / name).read_bytes())
                for name in found
                if re.fullmatch(_PATH, name)
            }
        else:
            present = {path.name for path in self.path.iterdir()}
            self.manifest = {p: digest for p, digest in self._stored.items() if p.split("/")[0] in present}
        self._is_open = False

    def _write(self, name: str, content: bytes) -> None:
        if not self._is_open:
            self._is_open = True
            write_atomically(self.path / MANIFEST, format_manifest(self.manifest, without=LEVELS))
        write_atomically(self.path / name, content)
        self.manifest[name] = sha256(content)

    def issue(self, name: str, content: bytes) -> Path | None:
        """Writes the file, or its next version if the figures differ from those last issued."""
        if path := next_version(self.path / name, content):
            self._write(path.relative_to(self.path).as_posix(), content)
        return path

    def finish(self, levels: bytes) -> None:
        """Writes `levels.csv` and then the manifest, unless nothing has changed."""
        if self._is_open or self.manifest != self._stored or self._stored.get(LEVELS) != sha256(levels):
            self._write(LEVELS, levels)
            write_atomically(self.path / MANIFEST, format_manifest(self.manifest))
