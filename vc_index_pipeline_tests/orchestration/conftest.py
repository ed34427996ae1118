import pytest

from vc_index_pipeline.cli.main import main
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import start


@pytest.fixture(scope="session")
def run_once(tmp_path_factory):
    folder = start(
        Folder(tmp_path_factory.mktemp("run")), settings="[calendar]\nfirst_partition = 2024-03-25"
    )
    with pytest.MonkeyPatch.context() as patch:
        for name in ("VC_INDEX_PROJECT", "DAGSTER_HOME"):
            patch.setenv(name, "")
        assert main(["run", "--project", str(folder.root)]) == 0
    return folder


@pytest.fixture
def published(run_once, tmp_path):
    """Two companies, run through Dagster up to Friday 2024-04-05, with partitions from 03-25."""
    return run_once.copy(tmp_path / "project")
