"""`vc-index restore`."""

from argparse import Namespace
from pathlib import Path

from vc_index_pipeline.backup.restore import restore
from vc_index_pipeline.cli.printing import show
from vc_index_pipeline.project import Project


def main(project: Project, arguments: Namespace) -> None:
    manifest = restore(Path(arguments.file).expanduser(), project)
    taken = f"{manifest.created_at:%Y-%m-%d %H:%M:%S} UTC by vc-index {manifest.release}"
    show(f"Restored and checked {len(manifest.files):,} files in {project.root}, backed up at {taken}.")
    show("Add the feed files that came since, then `vc-index run`.")
