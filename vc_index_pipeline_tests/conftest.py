import gc
import os
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from vc_index_pipeline.cli.main import TUNING, main
from vc_index_pipeline_tests.support import CHROMIUM_FLAGS, Folder, chromium

os.environ.update(TUNING)
gc.set_threshold(200_000)  # as the command does: imports make a million objects that are never garbage
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "browser" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def own_environment():
    """A run points Dagster at its project through the environment."""
    with mock.patch.dict(os.environ):
        for name in ("VC_INDEX_PROJECT", "DAGSTER_HOME", "CAPLIGHT_API_KEY"):
            os.environ.pop(name, None)
        yield


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "project")


@pytest.fixture
def vc_index(capsys):
    """Runs a command in this process: `status, out, err = vc_index(folder, "run")`."""

    def run(folder, *arguments):
        status = main([*map(str, arguments), "--project", str(folder.root)])
        return (status, *capsys.readouterr())

    return run


def launch_chromium():
    """Headless Chromium, through Playwright. CI must have it; elsewhere the test is skipped without it."""
    if not chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH or in $CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium(), args=CHROMIUM_FLAGS)
        yield launched
        launched.close()


browser = pytest.fixture(launch_chromium, name="browser")
