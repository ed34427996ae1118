"""`vc-index explain`."""

from argparse import Namespace

from vc_index_pipeline.analysis.explain.fund_marks import with_fund_marks
from vc_index_pipeline.analysis.explain.question import explain
from vc_index_pipeline.analysis.results import open_results
from vc_index_pipeline.cli.answers import show_answer
from vc_index_pipeline.cli.explain_company import show_company
from vc_index_pipeline.cli.explain_index import show_index
from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.project import Project


def main(project: Project, arguments: Namespace) -> None:
    with open_results(project, progress, brief=True) as results:
        found = explain(results, arguments.company, arguments.date, arguments.first, arguments.index)
    found = with_fund_marks(project, found)
    show_answer(found, arguments.json, show_index if found["kind"] == "index" else show_company)
