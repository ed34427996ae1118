"""`vc-index backup`."""

import signal
from argparse import Namespace
from pathlib import Path

from vc_index_pipeline.backup.create import back_up, left_out
from vc_index_pipeline.cli.printing import progress, show
from vc_index_pipeline.project import Project


def main(project: Project, arguments: Namespace) -> None:
    file = Path(arguments.file).expanduser().resolve()
    # Being told to stop is like Ctrl-C, so the unfinished copies are removed.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        manifest = back_up(project, file, progress)
    finally:
        signal.signal(signal.SIGTERM, usual)
    size = f"{len(manifest.files):,} files, {file.stat().st_size / 1e6:,.1f} MB"
    show(f"Wrote {file} ({size}), and checked it by a trial restore.")
    if project.sec_downloads.exists():
        show("Not in the backup: .nport, the SEC's holdings, which a fetch can get again.")
    if others := [name for name in left_out(project) if project.root / name != file]:
        show(f"Not in the backup, because vc-index does not use them: {', '.join(others)}")
