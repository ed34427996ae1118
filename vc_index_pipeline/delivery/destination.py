"""The folder, bucket or server that `publication.deliver_to` names."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import fsspec

from vc_index_pipeline.project import Project

_SSH = ("sftp", "ssh")
_TIMEOUT_SECONDS = 60


class Destination:
    def __init__(self, files: fsspec.AbstractFileSystem, root: str) -> None:
        self._files, self._root = files, root.rstrip("/")

    def read(self, name: str) -> bytes:
        """The file's content, or nothing if there is no such file."""
        with suppress(FileNotFoundError):
            return self._files.cat_file(f"{self._root}/{name}")
        return b""

    def write(self, name: str, content: bytes) -> None:
        """A reader sees all of the file or none of it."""
        files, path = self._files, f"{self._root}/{name}"
        if files.async_impl:  # An object store has no folders, and shows an upload only once it is whole.
            files.pipe_file(path, content)
            return
        folder, _, file_name = path.rpartition("/")
        draft = f"{folder}/.{file_name}.tmp"
        files.makedirs(folder, exist_ok=True)
        files.pipe_file(draft, content)
        if files.isdir(path):  # `mv` would put the draft inside it.
            raise IsADirectoryError(f"{path} is a folder")
        try:
            files.mv(draft, path)
        except OSError:
            if files.protocol != _SSH:
                raise
            # Renaming over a file is an extension of SFTP, which not every server has.
            with suppress(FileNotFoundError):
                files.ftp.remove(path)
            files.ftp.rename(draft, path)


def _options(protocol: str) -> dict[str, Any]:
    """The variables FSSPEC_PROTOCOL_NAME as they are now. fsspec itself reads them only once."""
    by_protocol: dict[str, dict[str, Any]] = {}
    fsspec.config.set_conf_env(by_protocol)
    options = by_protocol.get(protocol, {})
    # fsspec reads a variable as JSON if it can, which makes a number of a password of digits.
    options |= {name: str(options[name]) for name in ("username", "password") if name in options}
    return {"timeout": _TIMEOUT_SECONDS} | options if protocol in _SSH else options


@contextmanager
def connect(project: Project, deliver_to: str) -> Iterator[Destination]:
    """A folder that is not absolute is taken from the project's."""
    protocol, is_url, _ = deliver_to.partition("://")
    if is_url:
        files, root = fsspec.url_to_fs(deliver_to, skip_instance_cache=True, **_options(protocol))
    else:
        files, root = fsspec.filesystem("file"), (project.root / Path(deliver_to).expanduser()).as_posix()
    with closing(files.client) if files.protocol == _SSH else nullcontext():
        if files.protocol == _SSH:
            files.ftp.get_channel().settimeout(_TIMEOUT_SECONDS)
        yield Destination(files, root)
