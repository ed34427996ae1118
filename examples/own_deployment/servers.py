"""Starts a throwaway PostgreSQL or Redis, and stops it again.

Each listens only on a Unix socket in a private temporary folder, which is removed with its data.
"""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

PATIENCE_SECONDS = 120
INSTALL = "Install PostgreSQL and Redis. On Debian: apt-get install postgresql redis-server"


class ServerError(Exception):
    """A server is not installed, or did not start."""


def postgres_programs() -> Path | None:
    """The folder of PostgreSQL's server programs, which Debian keeps off the PATH."""
    on_path = shutil.which("initdb")
    found = [Path(on_path).resolve()] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].parent if found else None


def are_installed() -> bool:
    return bool(postgres_programs() and shutil.which("redis-server"))


@contextmanager
def running(
    command: Sequence[object], log: Path, stop: signal.Signals = signal.SIGTERM, **options: Any
) -> Iterator[subprocess.Popen]:
    """Runs a command for the length of the block. Then it gets `stop`, and what is left of it is killed."""
    with log.open("a") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process = subprocess.Popen(list(map(str, command)), start_new_session=True, **streams, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.send_signal(stop)
            with suppress(subprocess.TimeoutExpired):
                process.wait(15)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _wait_until(is_ready: Callable[[], bool], server: subprocess.Popen, log: Path) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_ready():
        if server.poll() is not None or time.monotonic() > deadline:
            raise ServerError(f"The server did not start. Its log:\n{log.read_text()}")
        time.sleep(0.1)


@contextmanager
def postgres(*databases: str) -> Iterator[list[str]]:
    """A server with these empty databases. Gives SQLAlchemy's URL for each."""
    if not (programs := postgres_programs()):
        raise ServerError(INSTALL)
    with TemporaryDirectory(prefix="postgres-") as name:
        folder = Path(name)
        # Nothing in the environment may point these programs at another server.
        options: dict[str, Any] = {"cwd": folder, "env": {"PATH": os.defpath, "LC_ALL": "C"}}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody")
            options |= {"user": "nobody", "group": 65534, "extra_groups": []}

        def call(program: str, *arguments: str, check: bool = True) -> bool:
            command = [programs / program, "--username=postgres", *arguments]
            done = subprocess.run(command, capture_output=True, text=True, **options)
            if check and done.returncode:
                raise ServerError(f"{program} failed:\n{done.stderr}")
            return done.returncode == 0

        call("initdb", "--auth=trust", "--encoding=UTF8", "--no-sync", "data")
        server, log = [programs / "postgres", "-D", "data", "-h", "", "-k", folder], folder / "log"
        with running(server, log, signal.SIGINT, **options) as process:  # SIGTERM would wait for clients.
            _wait_until(lambda: call("pg_isready", f"--host={folder}", check=False), process, log)
            for database in databases:
                call("createdb", f"--host={folder}", database)
            yield [f"postgresql+psycopg2://postgres@/{db}?host={quote(name)}&port=5432" for db in databases]


@contextmanager
def redis() -> Iterator[str]:
    """A server that keeps nothing on disk. Gives Celery's URL for it."""
    if not shutil.which("redis-server"):
        raise ServerError(INSTALL)
    with TemporaryDirectory(prefix="redis-") as name:
        socket, log = Path(name, "socket"), Path(name, "log")
        with running(
            ["redis-server", "--port", 0, "--unixsocket", socket, "--save", ""], log, cwd=name
        ) as up:
            _wait_until(socket.exists, up, log)
            yield f"redis+socket://{socket}"
