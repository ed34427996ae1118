import os

import pytest

from vc_index_pipeline_tests.sources.nport.server import MockSec


@pytest.fixture
def sec(own_environment):
    """The mock, which the environment names as the SEC."""
    mock = MockSec()
    os.environ.update(SEC_BASE_URL=mock.url, SEC_USER_AGENT="Jane Doe jane@example.com")
    yield mock
    mock.close()


@pytest.fixture
def project(folder, vc_index, sec):
    """The template, with a short watch list. No test can reach any server but the mock."""
    assert vc_index(folder, "init", "--template", "nport")[0] == 0
    folder.write(
        "watch_list.toml",
        """
        companies.stripe.name = "Stripe"
        companies.canva.name = "Canva"
        """,
    )
    return folder
