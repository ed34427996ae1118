"""`vc-index init`. It never overwrites a file."""

from argparse import Namespace
from pathlib import Path

from vc_index_pipeline.cli.printing import show
from vc_index_pipeline.feeds.discovery import discover
from vc_index_pipeline.project import PACKAGE, Project
from vc_index_pipeline.schemas.feeds import FEEDS

_NEXT_STEPS = {
    None: "Put your prices in feeds/vendor_prices.csv, then `vc-index check` and `vc-index run`. "
    "The other feeds may stay empty.",
    "nport": 'Next: `SEC_USER_AGENT="Your Name you@example.com" vc-index fetch nport`, then `vc-index run`.',
}


def _empty_project(project: Project) -> dict[Path, str]:
    """Commented settings, and a header row for each feed that the project does not have yet."""
    present = {file.feed.name for file in discover(project).files}
    present |= {path.name for path in project.feeds.iterdir() if path.is_dir()}
    files = {project.settings_file: (PACKAGE / "settings" / "template.toml").read_text(encoding="utf-8")}
    for name, feed in FEEDS.items():
        if name not in present:
            files[project.feeds / f"{name}.csv"] = ",".join(feed.names) + "\n"
    return files


def _template(project: Project, name: str) -> dict[Path, str]:
    folder = PACKAGE / "templates" / name
    paths = sorted(folder.rglob("*.toml"))
    return {project.root / path.relative_to(folder): path.read_text(encoding="utf-8") for path in paths}


def main(project: Project, arguments: Namespace) -> None:
    project.feeds.mkdir(parents=True, exist_ok=True)
    files = _template(project, arguments.template) if arguments.template else _empty_project(project)
    names: dict[str, list[str]] = {"kept": [], "wrote": []}
    for path, text in files.items():
        names["kept" if path.exists() else "wrote"].append(path.relative_to(project.root).as_posix())
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
    for done, paths in names.items():
        if paths:
            show(f"{done} {', '.join(paths[:4])}" + (f" and {len(paths) - 4} more" if len(paths) > 4 else ""))
    show(_NEXT_STEPS[arguments.template])
