"""Renders the report, and writes it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from vc_index_pipeline import __version__
from vc_index_pipeline.analysis.report.content import content
from vc_index_pipeline.analysis.report.fund_valuations import valuations
from vc_index_pipeline.analysis.results import open_results
from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.lock import Say

HERE = Path(__file__).parent
NONE = "\N{EN DASH}"


@dataclass(frozen=True)
class Written:
    path: Path
    last_day: date | None
    indexes: int
    member_charts: int
    simulated: bool
    warnings: list[str]


def _figure(value: object, form: str) -> str:
    return NONE if value is None else format(value, form).replace("-", "\N{MINUS SIGN}")


def _inline(name: str) -> Markup:
    """The page's own styles and scripts, and plotly.js from the installed package."""
    path = files("plotly") / "package_data" / name if name == "plotly.min.js" else HERE / "static" / name
    return Markup(path.read_text(encoding="utf-8").replace("</script", r"<\/script"))


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals["inline"] = _inline
    environment.filters |= {"figure": _figure, "day": lambda day: NONE if day is None else f"{day:%F}"}
    return environment


def write_report(project: Project, say: Say) -> Written:
    """Replaces `output/report.html` whole, or not at all."""
    with open_results(project, say, brief=True, wait=True) as results:
        found = content(results, valuations(project))
    template = _environment().get_template("report.html")
    page = template.render(found, version=__version__, written_at=datetime.now(UTC))
    path = project.output / "report.html"
    write_atomically(path, page.encode(), locked=False)
    sizes = len(found["sections"]), len(found["charted"])
    return Written(path, found["last_day"], *sizes, found["simulated"], found["warnings"])
