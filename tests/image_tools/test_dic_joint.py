"""A joint's shear, against the simulator's truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.dic import WINDOW, box_region, is_flagged, measure_ball, rms
from image_tools.basics import ImageError
from image_tools.dic import Reference, joint_shear
from image_tools.simulate import Ball, Load, SpeckledBall

SMALL = (200, 260)
LOAD = Load(0.004, shift=(4.4, -2.7))


def in_region(region, ball=None, load=LOAD, gauge=None, edit=lambda pixels: None):
    specimen = SpeckledBall(ball)
    first, second = specimen.frame().astype(np.float32), specimen.frame(load).astype(np.float32)
    edit(first)
    region = region(specimen) if callable(region) else box_region(first.shape, np.add(specimen.roi, region))
    return joint_shear(Reference(first, region).correlate(second), WINDOW, gauge)


def messages(joint, code="needs_review"):
    return " ".join(doubt.message for doubt in joint.doubts if doubt.code == code)


@settings(max_examples=15)
@given(
    st.floats(-0.008, 0.008),
    st.tuples(st.floats(-80, 80), st.floats(-80, 80)),
    st.floats(-5, 5),
    st.floats(0.7, 1),
    st.integers(0, 1000),
)
def test_shear_survives_drift_turn_and_dim_light(exy, shift, turn_deg, light, seed):
    load = Load(exy, expansion=0.002, shift=shift, turn_deg=turn_deg, light=light)
    joint = measure_ball(SpeckledBall(Ball(shape=(320, 360)), seed), load)
    assert (joint.value, joint.top.shear, joint.bottom.shear) == pytest.approx((abs(exy), exy, exy), abs=3e-4)
    assert not is_flagged(joint)


@pytest.mark.parametrize("paint", [{}, {"noise": 4, "speckle_px": 6, "dots": True}])
def test_the_standard_error_is_the_scatter_of_repeats(paint):
    joints = [measure_ball(SpeckledBall(Ball(shape=SMALL, **paint), seed), LOAD) for seed in range(25)]
    scores = [(line.shear - LOAD.exy) / line.se for joint in joints for line in (joint.top, joint.bottom)]
    assert 0.7 < rms(scores) < 1.3  # three standard deviations for 50 scores


def test_two_still_frames_are_called_noise():
    joint = measure_ball(SpeckledBall(), Load())
    assert joint.value < 3e-4
    assert [doubt.code for doubt in joint.doubts] == ["within_noise"]


def test_each_line_keeps_its_own_shear():
    joint = measure_ball(SpeckledBall(Ball(noise=0.5)), Load(0.002, exy_bottom=-0.006))
    inward = 0.008 * joint.gauge_px / 2 / 120  # a band reads the shear at its middle
    assert (joint.top.shear, joint.bottom.shear) == pytest.approx((0.002 - inward, -0.006 + inward), abs=3e-4)
    assert joint.gauge_px < 30
    assert joint.value == -joint.bottom.shear == pytest.approx(0.006, abs=2 * joint.se)
    assert messages(joint, "strain_gradient")


def test_a_fixed_gauge_is_kept():
    joint = in_region((0, 0, 0, 0), load=Load(0.002, exy_bottom=0.006), gauge=60)
    assert (joint.top.shear, joint.bottom.shear, joint.gauge_px) == pytest.approx((0.003, 0.005, 60), abs=3e-4)


@pytest.mark.parametrize("region", [SpeckledBall.mask, (-80, 0, 160, 0), (0, -3, 0, 6)])
@pytest.mark.parametrize("noise", [1.5, 4])
def test_a_mask_or_a_loose_region_reads_the_same(region, noise):
    joint = in_region(region, Ball(noise=noise))
    assert joint.value == pytest.approx(LOAD.exy, abs=2e-4 * noise)
    assert not is_flagged(joint)


def test_a_region_that_takes_in_the_package_and_board_needs_review():
    assert "pad or package" in messages(in_region((0, -20, 0, 40)))


def test_a_line_under_glare_needs_review():
    spots = tuple((x, 125, 14) for x in (215, 265))
    assert "top line" in messages(in_region((0, 0, 0, 0), load=Load(0.004, glare=spots)))


def test_a_joint_that_is_bare_at_one_end_needs_review():
    def rub_off(pixels):
        pixels[90:150] = 120

    assert "no speckle" in messages(in_region((0, 0, 0, 0), edit=rub_off))


def test_a_noisy_reading_needs_review():
    assert "too large" in messages(in_region((0, 0, 0, 0), Ball(noise=8, contrast=18), Load(0.002)))


def test_of_two_joints_the_more_strained_is_reported():
    specimens = [SpeckledBall(Ball(shape=SMALL), seed) for seed in (1, 2)]
    first = np.hstack([each.frame() for each in specimens]).astype(np.float32)
    second = np.hstack([each.frame(Load(exy)) for each, exy in zip(specimens, (0.002, -0.005), strict=True)])
    field = Reference(first, np.hstack([each.mask() for each in specimens])).correlate(second.astype(np.float32))
    joint = joint_shear(field, WINDOW)
    assert joint.top.shear == pytest.approx(-0.005, abs=3e-4)
    assert messages(joint, "several_regions")


def test_a_region_over_unlike_joints_needs_review():
    specimens = [SpeckledBall(Ball(shape=(200, 176)), seed) for seed in (1, 2)]
    first = np.hstack([each.frame() for each in specimens]).astype(np.float32)
    reference = Reference(first, box_region(first.shape, (23, 40, 306, 120)))
    for shears, uneven in (((0.002, 0.005), True), ((0.004, 0.004), False)):
        second = np.hstack([each.frame(Load(exy)) for each, exy in zip(specimens, shears, strict=True)])
        joint = joint_shear(reference.correlate(second.astype(np.float32)), WINDOW)
        assert ("several joints" in messages(joint)) == uneven


def test_the_error_allows_for_shear_that_rises_towards_the_necks():
    load = Load(0.004, belly=0.0011, shift=(4.4, -2.7))
    joints = [measure_ball(SpeckledBall(Ball(shape=SMALL), seed), load) for seed in range(20)]
    assert np.mean([abs(joint.value - load.exy) < 2 * joint.se for joint in joints]) >= 0.8
    assert not any(messages(joint, "within_noise") for joint in joints)


def test_speckle_on_the_board_alone_gives_no_strain():
    def rub_off(pixels):
        pixels[:240] = 120

    with pytest.raises(ImageError, match="no speckle"):
        in_region((0, 0, 0, 35), edit=rub_off)
