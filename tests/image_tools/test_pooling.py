import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from image_tools.pooling import pool


def test_fields_that_agree_divide_the_error_by_the_root_of_their_number():
    assert pool([2.0] * 4, [0.1] * 4) == pytest.approx((2.0, 0.05))


@given(st.lists(st.floats(1, 3), min_size=2, max_size=20).filter(lambda sizes: np.std(sizes) > 0.01))
def test_fields_that_scatter_give_the_standard_error_of_their_mean(sizes):
    expected = np.mean(sizes), np.std(sizes, ddof=1) / np.sqrt(len(sizes))
    assert pool(sizes, [1e-4 * size for size in sizes]) == pytest.approx(expected, rel=1e-6)
