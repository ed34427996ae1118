"""Runs the checks of references between feeds, once all changed files are stored."""

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.checks import companies, validation
from vc_index_pipeline.feeds.checks.listed import listed_problems
from vc_index_pipeline.feeds.outcome import Ingestion
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas import listed
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database


def check_across_feeds(db: Database, project: Project, config: Config, result: Ingestion) -> None:
    """A reference to a feed with rows that could not be read is not checked."""
    priced = ("vendor_prices", "listed_prices", "benchmarks")
    if not any(db.value(f"select 1 from raw.{feed} limit 1") for feed in priced):
        advice = "Add feeds/vendor_prices.csv, or try `vc-index demo`."
        if project.watch_list.exists():
            advice = "Get them with `vc-index fetch nport`."
        result.problems = result.problems or [Problem(str(project.feeds), f"there are no prices. {advice}")]
        return
    if not result.unsound & {"aliases", "companies", companies.company_source(db)}:
        result.problems += companies.company_problems(db, result.touched)
        if "listed_securities" not in result.unsound:
            result.problems += companies.overridden_company_problems(db, config)
    if result.touched.keys() & {"aliases", "companies"}:
        result.problems += companies.alias_problems(db)
    listed_feeds = {feed.name for feed in listed.FEEDS}
    if result.touched.keys() & listed_feeds and not result.unsound & listed_feeds:
        result.problems += listed_problems(db)
    if "vendor_prices" not in result.unsound:
        result.problems += validation.vendor_and_index_problems(db, config)
    if "companies" in result.touched:
        result.warnings += companies.label_warnings(db)
    result.warnings += companies.lookalike_warnings(db, result.touched)
