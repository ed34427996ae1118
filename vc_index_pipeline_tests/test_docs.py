import re
import runpy

import pytest

from vc_index_pipeline_tests.support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*/*.md"), *REPOSITORY.glob("examples/*/README.md")]


def test_the_reference_pages_match_the_declarations():
    pages = runpy.run_path(REPOSITORY / "docs/generate.py")["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "Run `python docs/generate.py`."


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
