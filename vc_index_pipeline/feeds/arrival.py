"""Tells a file that is still being copied in from one that has arrived.

Half a CSV file is a valid CSV file, perhaps with half a price on its last line, so no reader can tell.
"""

import os
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.settings.operations import Arrival
from vc_index_pipeline.warehouse.lock import Say


def _open_for_writing(path: Path) -> bool:
    """Linux grants no read lease on a file that is open for writing. Elsewhere the answer is no."""
    if sys.platform != "linux":
        return False
    import fcntl

    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)  # a broken lease's default signal is fatal
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:  # another user's file, or a file system without leases, is a different error
        return isinstance(error, BlockingIOError)
    finally:
        os.close(descriptor)
    return False


def is_arriving(path: Path, rules: Arrival) -> bool:
    try:
        return abs(time.time() - path.stat().st_mtime) < rules.settle_seconds or _open_for_writing(path)
    except OSError:
        return False  # reading it will say what is wrong


def wait_for_arrival(files: Mapping[str, Path], rules: Arrival, say: Say) -> None:
    """Returns when none of the files, given by name, is being written."""
    started, told = time.monotonic(), False
    while arriving := [name for name, path in files.items() if is_arriving(path, rules)]:
        waited = time.monotonic() - started - rules.settle_seconds
        if waited >= rules.timeout_seconds:
            raise VcIndexError(
                f"{arriving[0]} is still being written after {rules.timeout_seconds:g} seconds, so "
                "nothing was read. Run again when the copy has finished."
            )
        if waited > 0 and not told:
            say(f"Waiting for {arriving[0]}, which is still being written.")
            told = True
        time.sleep(0.1)
