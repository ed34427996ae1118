"""Calculates the `CASES` of a test module once, in one market."""

import pytest

from vc_index_pipeline_tests.methodology.levels.action_cases import (
    calculate,
)
from vc_index_pipeline_tests.stages.markets import lookup


@pytest.fixture(scope="module")
def market(request, tmp_path_factory):
    return calculate(tmp_path_factory.mktemp("cases"), request.module.CASES)


@pytest.fixture(scope="module")
def levels(market):
    return lookup(market, "select index_id, date, level from index_levels")
