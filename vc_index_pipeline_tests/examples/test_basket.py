import shutil

from pytest import approx

from vc_index_pipeline_tests.support import REPOSITORY


def test_the_basket_matches_its_agent_to_the_rounding(folder):
    left_by_a_run = shutil.ignore_patterns(".*", "warehouse*", "output")
    shutil.copytree(REPOSITORY / "examples/basket", folder.root, dirs_exist_ok=True, ignore=left_by_a_run)
    ours, agents = (
        dict(folder.update().rows(f"select date, level from {table}"))
        for table in ("index_levels", "raw.benchmarks")
    )
    assert len(ours) == 42
    assert ours == approx(agents, abs=0.005)
