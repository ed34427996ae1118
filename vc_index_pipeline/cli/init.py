"""`vc-index init`. It never overwrites a file."""

from argparse import Namespace

from vc_index_pipeline.cli.printing import show
from vc_index_pipeline.feeds.discovery import discover
from vc_index_pipeline.project import PACKAGE, Project
from vc_index_pipeline.schemas.feeds import FEEDS


def main(project: Project, arguments: Namespace) -> None:
    project.feeds.mkdir(parents=True, exist_ok=True)
    present = {file.feed.name for file in discover(project).files}
    present |= {path.name for path in project.feeds.iterdir() if path.is_dir()}
    files = {project.settings_file: (PACKAGE / "settings" / "template.toml").read_text(encoding="utf-8")}
    for name, feed in FEEDS.items():
        if name not in present:
            files[project.feeds / f"{name}.csv"] = ",".join(feed.names) + "\n"
    for path, text in files.items():
        kept = path.exists()
        if not kept:
            path.write_text(text, encoding="utf-8")
        show(f"{'kept' if kept else 'wrote'} {path.relative_to(project.root).as_posix()}")
    show("Fill in feeds/vendor_prices.csv and any others you have, then `vc-index check` and `vc-index run`.")
