"""The correlation engine, against closed forms, the simulator's truth and the DIC Challenge."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from benchmarks.dic import box_region, flat_pair, rms, sample12_differences, sample14_errors, shift_errors
from image_tools.basics import ImageError
from image_tools.dic import Options, Reference, strain_field
from image_tools.dic.filters import filtered, filters_for, smoothing_filters
from image_tools.dic.spline import sample
from image_tools.simulate import Ball, Load, SpeckledBall

SHAPE = (200, 240)
ROWS, COLUMNS = np.indices(SHAPE, dtype=float)
INSIDE = box_region(SHAPE, (50, 40, 140, 120))


def waves(x, y):
    """A pattern that is known between its pixels."""
    rng = np.random.default_rng(1)
    terms = zip(*rng.uniform(-1, 1, (2, 60)), rng.uniform(0, 7, 60), strict=True)
    return (120 + 6 * sum(np.cos(kx * x + ky * y + phase) for kx, ky, phase in terms)).astype(np.float32)


PATTERN = waves(COLUMNS, ROWS)


def frames(load, ball=None):
    specimen = SpeckledBall(ball)
    return specimen, specimen.frame().astype(np.float32), specimen.frame(load).astype(np.float32)


@given(st.lists(st.floats(-1, 1), min_size=12, max_size=12), st.sampled_from([0.01, 0.1, 1.0]))
def test_a_warped_subset_is_sampled_as_scipys_quintic_spline_is(terms, strength):
    warp = np.reshape(terms, (2, 6)) * [20, *[0.3 * strength] * 2, *[0.005 * strength] * 3]
    out = np.zeros(21 * 24, np.float32)
    sample(PATTERN.ravel(), SHAPE[1], 120, 100, warp, 10, out)
    y, x = np.mgrid[-10:11, -10:11]
    u, v = np.tensordot(warp, [np.ones_like(x), x, y, x * x, x * y, y * y], 1)
    expected = ndimage.map_coordinates(PATTERN, [100 + y + v, 120 + x + u], order=5, prefilter=False)
    assert out.reshape(21, 24)[:, :21] == pytest.approx(expected, abs=0.003)


def test_the_slope_filter_differentiates_a_wave():
    taps = smoothing_filters(0.0)
    found = filtered(np.sin(0.7 * COLUMNS).astype(np.float32), taps.smooth, taps.slope, 1)
    assert found[INSIDE] == pytest.approx(0.7 * np.cos(0.7 * COLUMNS[INSIDE]), abs=1e-3)


def test_only_a_noisy_pattern_is_blurred():
    def kept(**paint):
        pixels = SpeckledBall(Ball(height=400, speckle_px=8, **paint)).frame().astype(np.float32)
        return filters_for(pixels, np.ones(pixels.shape, bool)).noise_kept

    assert kept(noise=10, contrast=15) < kept(noise=1) == smoothing_filters(0.0).noise_kept


@pytest.mark.parametrize("shift", [0.1, 0.25, 0.5, 0.8])
def test_a_fraction_of_a_pixel_is_read_without_bias(shift):
    field = Reference(PATTERN, INSIDE).correlate(0.7 * waves(COLUMNS - shift, ROWS + 3 + shift) + 20)
    assert field.u == pytest.approx(shift, abs=3e-4)
    assert field.v == pytest.approx(-3 - shift, abs=3e-4)


def test_quadratic_subsets_follow_a_bend_that_affine_ones_smooth():
    bent = waves(COLUMNS - 4e-4 * (ROWS - 100) ** 2, ROWS)
    errors = {}
    for shape in ("affine", "quadratic"):
        field = Reference(PATTERN, INSIDE, Options(31, shape=shape)).correlate(bent)
        errors[shape] = np.mean((field.u - 4e-4 * (field.y[:, None] - 100) ** 2)[3:-3, 3:-3])
    assert errors["affine"] == pytest.approx(4e-4 * (31**2 - 1) / 12, rel=0.1)  # the parabola's mean over a subset
    assert abs(errors["quadratic"]) < 3e-4


@pytest.mark.parametrize("turn_deg", [0, 5, -11])
def test_strain_is_green_lagrange_whatever_the_turn(turn_deg):
    stretch = np.array([[1.01, 0.008], [0.0, 0.995]])
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    x, y = np.tensordot(np.linalg.inv([[cos, -sin], [sin, cos]] @ stretch), [COLUMNS - 120, ROWS - 100], 1)
    strains = strain_field(Reference(PATTERN, INSIDE).correlate(waves(x + 120, y + 100)), 41)
    green = (stretch.T @ stretch - np.eye(2)) / 2
    for found, expected in zip(strains, (green[0, 0], green[1, 1], green[0, 1]), strict=True):
        assert found == pytest.approx(expected, abs=3e-5)


def test_an_uneven_change_of_light_is_not_motion():
    lit = PATTERN * (1 + 0.003 * (COLUMNS - 120)) + 0.3 * ROWS
    field = Reference(PATTERN, INSIDE).correlate(lit.astype(np.float32))
    assert np.hypot(field.u, field.v).max() < 1e-3


def test_regions_that_the_mask_separates_each_find_their_own_motion():
    left = COLUMNS < 120
    moved = np.where(left, waves(COLUMNS + 9.3, ROWS), waves(COLUMNS - 14.6, ROWS - 20))
    field = Reference(PATTERN, INSIDE & (np.abs(COLUMNS - 120) > 2)).correlate(moved)
    assert field.u[field.asked] == pytest.approx(
        np.where(field.x < 120, -9.3, 14.6)[field.asked.nonzero()[1]], abs=0.01
    )
    assert np.abs(strain_field(field, 41)[:, field.asked]).max() < 3e-4


def test_the_thread_count_changes_nothing():
    first, second = flat_pair((400, 500))
    one, three = (Reference(first, options=Options(threads=count)).correlate(second) for count in (1, 3))
    assert one.valid.mean() > 0.9
    assert np.array_equal([one.u, one.v, one.zncc], [three.u, three.v, three.zncc], equal_nan=True)


def test_points_that_leave_the_image_fail_and_the_rest_are_right():
    field = Reference(PATTERN).correlate(waves(COLUMNS - 60.4, ROWS))
    assert not field.valid[:, field.x + 60.4 > SHAPE[1]].any()
    assert field.valid[1:-1, 1:][:, field.x[1:] < 165].all()
    assert field.u[field.valid] == pytest.approx(60.4, abs=0.01)


@pytest.mark.parametrize("noise", [1.5, 6])
def test_gap_glare_and_dust_fail_and_are_not_filled_in(noise):
    load = Load(0.004, shift=(6.5, -3.2), glare=((250, 170, 10),))
    specimen, first, second = frames(load, Ball(noise=noise))
    second[40:70, 100:130] = second[40:70, 100:130].T.copy()
    field = Reference(first).correlate(second)
    x, y = np.meshgrid(field.x, field.y)
    gap = (np.abs(y - 180) < 55) & (np.abs(x - 240) > 100)
    lost = gap | (np.hypot(x + 6 - 250, y - 3 - 170) < 10) | (np.hypot(x + 6 - 115, y - 3 - 55) < 10)
    assert np.isnan([field.u[lost], field.zncc[lost], *strain_field(field, 41)[:, lost]]).all()
    ball = (np.hypot(x - 240, y - 180) < 70) & (np.hypot(x + 6 - 250, y - 3 - 170) > 40)
    assert field.valid[ball | ((y > 255) & (y < 340) & (x > 10) & (x < 455))].all()
    assert rms(np.subtract([field.u, field.v], specimen.displacement(load, x, y))) < 0.01 * noise


def test_sixteen_bit_speckle_on_a_high_pedestal_keeps_its_precision():
    field = Reference(PATTERN + 60_000, INSIDE).correlate(waves(COLUMNS - 0.3, ROWS) + 60_000)
    assert field.u == pytest.approx(0.3, abs=5e-4)


@pytest.mark.parametrize("pattern", [np.sin(0.8 * COLUMNS), np.sin(0.7 * COLUMNS) * np.sin(0.6 * ROWS)])
def test_stripes_and_grids_match_in_many_places_and_so_in_none(pattern):
    first, second = np.random.default_rng(0).normal(120 + 50 * pattern, 1.5, (2, *SHAPE)).astype(np.float32)
    with pytest.raises(ImageError, match="match"):
        Reference(first, INSIDE).correlate(second)


def test_too_many_points_are_refused():
    with pytest.raises(ImageError, match="larger step"):
        Reference(np.zeros((1500, 1500), np.float32), options=Options(step=1))


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    nowhere = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file/cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    script = (
        "import numpy as np; from image_tools.dic.filters import smoothing_filters, filtered, _filter_rows;"
        "t = smoothing_filters(0).smooth;"
        "print(filtered(np.ones((40, 40), 'f'), t, t, 1)[20, 20].round(3), _filter_rows.stats.cache_path)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], env=os.environ | nowhere).split() == [
        b"1.0",
        b"None",
    ]


@pytest.mark.parametrize(("number", "shift"), [(3, 0.1), (3, 0.3), (3, 0.5), (3, 0.8), (5, 0.1)])
def test_the_challenges_rigid_shifts(reference, number, shift):
    errors = shift_errors(reference, number, shift)
    assert np.abs(errors.mean(1)).max() <= 0.001
    assert rms(errors) <= 0.004  # of u and v together


def test_the_challenges_sine_wave(reference):
    errors = sample14_errors(reference)
    assert np.isfinite(errors).mean() >= 0.995
    assert max(map(rms, errors)) <= 0.014


def test_a_real_specimen_agrees_with_dice(reference):
    differences = sample12_differences(reference)
    assert np.isfinite(differences).all()
    assert max(map(rms, differences)) <= 0.01
