import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vc_index_pipeline.methodology.rules.rulebook import Weighting
from vc_index_pipeline.methodology.weights.cap import capped_weights


@given(st.lists(st.floats(1e6, 1e12), min_size=10, max_size=40), st.floats(0.1, 1))
def test_weights_sum_to_one_keep_the_cap_and_are_otherwise_pro_rata(sizes, cap):
    weights = capped_weights(np.array(sizes), Weighting(cap=cap))
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights == pytest.approx(np.minimum(cap, np.array(sizes) * (weights / sizes).max()), rel=1e-9)


def test_a_cap_that_only_just_holds_gives_equal_weights():
    assert capped_weights(np.arange(1.0, 11), Weighting(cap=0.1)) == pytest.approx([0.1] * 10)
