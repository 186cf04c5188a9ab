import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.rainflow import rainflow

histories = st.lists(st.integers(-50, 150), min_size=1, max_size=80).map(lambda values: np.array(values, dtype=float))


def counted(values, smallest=0.0):
    found, totals = rainflow(values, smallest), {}
    for size, count in zip(np.abs(values[found.start] - values[found.stop]), found.count, strict=True):
        totals[size] = totals.get(size, 0) + count
    return totals


def test_the_example_of_astm_e1049():
    assert counted(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@given(histories)
def test_the_cycles_add_up_to_the_whole_path(values):
    assert sum(2 * size * count for size, count in counted(values).items()) == pytest.approx(
        np.abs(np.diff(values)).sum()
    )


@given(histories)
def test_plateaus_and_points_on_a_ramp_change_nothing(values):
    finer = np.interp(np.arange(0, len(values) - 0.75, 0.5), np.arange(len(values)), values).repeat(2)
    assert counted(finer) == counted(values)


def test_like_cycles_keep_their_own_period_through_noise():
    time = np.arange(200 * 60 + 1) / 60
    values = 50 * np.clip(2 * np.sin(2 * np.pi * time), -1, 1) + np.random.default_rng(0).normal(0, 0.2, len(time))
    found = rainflow(values, 5.0, time)
    assert np.average(found.period**0.345, weights=found.count) == pytest.approx(1.0, abs=0.03)


def test_a_slow_cycle_keeps_the_time_of_the_small_ones_on_it():
    time = np.arange(10 * 24 * 20 + 1) / 20
    values = -40 * np.cos(2 * np.pi * time / 24) + 3 * np.sin(2 * np.pi * time)
    found = rainflow(values, 40.0, time)
    assert found.period == pytest.approx(24, rel=0.12)
