import csv

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.particles import measure_particles, particles_from_mask
from image_tools.simulate import Imaging, particle_section

KINDS = {
    "clean": {},
    "noiseless": {"imaging": Imaging(noise=0, blur_px=0.4)},
    "shading": {"imaging": Imaging(shading=0.4)},
    "noise": {"imaging": Imaging(noise=16)},
    "scratches": {"imaging": Imaging(scratches=20)},
    "jpeg": {"imaging": Imaging(noise=8, jpeg_quality=50)},
    "grains": {"grain_contrast": 18},
    "voids and cracks": {"voids": 8, "cracks": 2},
    "touching": {"touching": 0.4},
    "all": {
        "imaging": Imaging(noise=9, shading=0.3, scratches=12, jpeg_quality=75),
        "grain_contrast": 12,
        "voids": 4,
        "cracks": 1,
        "touching": 0.2,
    },
}


def measure(section, **options):
    return measure_particles(section.pixels.astype(np.float32), section.um_per_px, **options)


def codes(found):
    return {doubt.code for doubt in found.doubts}


def test_the_simulators_mask_shows_the_size_that_it_claims():
    section = particle_section(1.5)
    assert section.true_um == pytest.approx(1.5)
    assert particles_from_mask(section.mask, 0.125).value == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize("size_um", [1.1, 1.9])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_section_is_measured_with_the_same_settings(kind, size_um):
    section = particle_section(size_um, seed=11, **KINDS[kind])
    found = measure(section)
    assert found.value == pytest.approx(section.true_um, rel=0.03)
    assert abs(found.value - section.true_um) < 2 * found.se
    assert not found.doubts


def test_blur_and_contrast_do_not_change_the_size():
    imagings = [Imaging(blur_px=0.5), Imaging(blur_px=1.6), Imaging(contrast=0.35, noise=1), Imaging(contrast=1.5)]
    sizes = [measure(particle_section(1.5, imaging=imaging)).value for imaging in imagings]
    assert np.ptp(sizes) < 0.005 * 1.5


def test_magnification_does_not_change_the_size():
    section = particle_section(1.5, shape=(500, 600))
    enlarged = ndimage.zoom(section.pixels.astype(np.float32), 4, order=1, grid_mode=True, mode="nearest")
    assert measure_particles(enlarged, 0.125 / 4).value == pytest.approx(measure(section).value, rel=0.01)


def test_enlarging_does_not_turn_scratches_into_particles():
    section = particle_section(1.35, seed=3, **KINDS["all"])
    enlarged = ndimage.zoom(section.pixels.astype(np.float32), 2, order=3, grid_mode=True, mode="nearest")
    assert measure_particles(enlarged, 0.125 / 2).value == pytest.approx(1.35, rel=0.04)


def beside(fine, coarse, gain=1.0):
    """Two fields side by side, with the second's contrast changed."""
    return np.hstack([fine.pixels, 140 + gain * (coarse.pixels - 140.0)]).astype(np.float32)


def test_two_sizes_of_particle_are_both_counted():
    fine, coarse = particle_section(0.9, shape=(768, 250)), particle_section(5.0, shape=(768, 1300))
    counts = [ndimage.label(each.mask)[1] for each in (fine, coarse)]
    found = measure_particles(beside(fine, coarse), 0.125)
    assert found.value == pytest.approx(np.average([0.9, 5.0], weights=counts), rel=0.06)


def test_a_brighter_second_phase_needs_review():
    fields = particle_section(1.1, shape=(600, 500)), particle_section(2.0, shape=(600, 900), imaging=Imaging(noise=1))
    assert "needs_review" in codes(measure_particles(beside(*fields, gain=3.5), 0.125))


def test_lettering_is_not_counted():
    section = particle_section(1.3, shape=(500, 600))
    image = Image.fromarray(section.pixels)
    for y in range(20, 480, 90):
        ImageDraw.Draw(image).text((20, y), "Corner ball 3.1, site a: 750x, i.e. ok", 255, ImageFont.load_default(15))
    assert measure_particles(np.array(image, np.float32), 0.125).value == pytest.approx(1.3, rel=0.025)


def test_dark_particles_are_the_mirror_of_bright_ones():
    section = particle_section(1.3, shape=(400, 500))
    negative = 255 - section.pixels.astype(np.float32)
    assert measure_particles(negative, 0.125, bright=False).value == pytest.approx(measure(section).value, rel=1e-3)


def test_the_distribution_and_area_fraction_are_the_simulators():
    section = particle_section(1.3, spread=0.25)
    found = measure(section)
    assert found.percentile(90) / found.percentile(10) == pytest.approx(np.exp(2 * 1.2816 * 0.25), rel=0.06)
    assert found.area_fraction == pytest.approx(section.mask.mean(), rel=0.03)


def test_the_frame_does_not_favour_small_particles():
    # Half are 10 pixels wide and half 60. In a frame of 200, far fewer of the large ones lie whole.
    rng, sizes, weights = np.random.default_rng(0), [], []
    lattice = np.zeros((800, 800), dtype=bool)
    for y in range(0, 800, 80):
        for x in range(0, 800, 80):
            lattice[y : y + 60, x : x + 60] = lattice[y + 65 : y + 75, x + 65 : x + 75] = True
    for y, x in rng.integers(0, 80, (200, 2)):
        found = particles_from_mask(lattice[y : y + 200, x : x + 200], 1.0)
        sizes.append(found.value)
        weights.append(found.diameters_um.mean())
    truth = 35 * 2 / np.sqrt(np.pi)
    assert np.mean(sizes) == pytest.approx(truth, rel=0.03)
    assert np.mean(weights) < 0.88 * truth


def test_too_few_or_too_small_particles_warn():
    assert "few_particles" in codes(measure(particle_section(1.5, shape=(300, 400))))
    assert {"small_particles", "needs_review"} <= codes(measure(particle_section(0.45, shape=(300, 400))))


def test_saturated_particles_need_review():
    pixels = np.minimum(particle_section(1.5, shape=(400, 500)).pixels, 165).astype(np.float32)
    assert any("saturated" in doubt.message for doubt in measure_particles(pixels, 0.125).doubts)


@pytest.mark.parametrize("grain_px", [0, 1, 3])
def test_noise_alone_is_never_a_confident_size(grain_px):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(100, 8, (600, 800)), grain_px)
    with pytest.raises(ImageError, match="no particles"):
        measure_particles(noise.astype(np.float32), 0.1)


def test_the_outside_simulations(reference):
    folder = reference / "micrographs/simulated"
    errors = []
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        if row["indicator"] == "phase":
            image = read_micrograph(folder / row["file"])
            found = measure_particles(image.pixels[image.window()], float(row["um_per_px"]))
            errors.append(abs(found.value / float(row["true_um"]) - 1))
            assert abs(found.value - float(row["true_um"])) < 2 * found.se
            assert not found.doubts
    assert np.median(errors) <= 0.02
    assert max(errors) <= 0.05


def test_real_carbides_agree_with_their_published_mask(reference):
    pixels = read_micrograph(reference / "micrographs/particles/steel.png").pixels
    found = measure_particles(pixels, 1 / 26, min_size_um=0.12)
    assert found.value == pytest.approx(0.227, rel=0.05)
    assert "needs_review" not in codes(found)
