"""Every reader of the warehouse starts from the settings that the last run stored."""

import re
import tomllib

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.revisions import record_revision, stored_config
from vc_index_pipeline_tests.support import REPOSITORY
from vc_index_pipeline_tests.two_companies import publish, start


def test_every_example_in_the_docs_is_read_back_as_it_was_stored(folder):
    pages = [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*/*.md")]
    blocks = [
        b for page in pages for b in re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    ]
    blocks.append('[caplight]\ncompanies = ["example.com"]')
    sections = set()
    with start(folder).inputs() as inputs:
        for block in blocks:
            folder.settings(block)
            try:
                config = load_config(folder.project)
            except InputError:  # a fragment of a larger file
                continue
            record_revision(inputs.db, config)
            stored = stored_config(inputs.db)
            assert stored.rulebooks == config.rulebooks
            as_json = {"mode": "json", "exclude": {"indexes"}}
            assert stored.settings.model_dump(**as_json) == config.settings.model_dump(**as_json)
            sections |= tomllib.loads(block).keys()
    assert sections >= {"sources", "indexes", "pricing", "calendar", "caplight"}


@pytest.mark.parametrize("command", [["explain", "A"], ["report"], ["published"], ["restatements"]])
def test_commands_read_a_project_that_has_a_source(folder, vc_index, command):
    publish(start(folder, "2024-03-15", '[sources.vendor_prices]\ndecimal = "."'))
    assert vc_index(folder, *command)[0] == 0
