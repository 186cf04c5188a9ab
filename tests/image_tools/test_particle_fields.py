import io
import pickle
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from image_tools.basics import ImageError
from image_tools.particles import learn_particles, measure_particles
from image_tools.simulate import Imaging, particle_section
from image_tools.simulate.particle_fields import KINDS, TAUGHT_KINDS, particle_field

field_of = cache(lambda kind: particle_field(kind, seed=500))


def codes(found):
    return {doubt.code for doubt in found.doubts}


def taught(field, chosen=slice(3, 15, 3)):
    """The particles are listed largest first, and people click on large ones."""
    return learn_particles(field.pixels.astype(np.float32), 1.0, field.centres[chosen])


@pytest.mark.parametrize("kind", KINDS)
def test_hard_fields_are_measured_with_no_guidance(kind):
    field = field_of(kind)
    found = measure_particles(field.pixels.astype(np.float32), 1.0)
    assert found.value == pytest.approx(field.true_px, rel=0.05)
    assert "needs_review" not in codes(found)
    assert ("mixed_particles" in codes(found)) == (kind == "large and faint")


def test_colour_survives_jpeg():
    field, file = field_of("colour"), io.BytesIO()
    Image.fromarray(field.pixels).save(file, "JPEG", quality=85)
    assert measure_particles(np.array(Image.open(file), np.float32), 1.0).value == pytest.approx(
        field.true_px, rel=0.05
    )


def test_coloured_lettering_on_a_grey_image_is_not_counted():
    section = particle_section(1.5, shape=(300, 400))
    image, ink = Image.fromarray(section.pixels).convert("RGB"), Image.new("1", (400, 300))
    for canvas, colour in ((image, (255, 200, 0)), (ink, 1)):
        ImageDraw.Draw(canvas).text((30, 100), "Site 3, i.e. corner", colour, ImageFont.load_default(26))
    assert not measure_particles(np.array(image, np.float32), 0.125).mask[np.array(ink)].any()


@pytest.mark.parametrize("kind", TAUGHT_KINDS)
def test_examples_say_what_counts_on_another_image_with_another_gain_and_pixel_size(kind):
    field = field_of(kind)
    lesson = pickle.loads(pickle.dumps(taught(field)))
    other = np.array(Image.fromarray(field.pixels[::-1]).resize((800, 600), Image.Resampling.BICUBIC), np.float32)
    found = measure_particles(0.6 * other + 20, 0.8, kind=lesson)
    assert found.value == pytest.approx(field.true_px, rel=0.05)
    assert ("needs_review" in codes(found)) == (len(found.weights) < 25)


def test_clicking_only_the_largest_particles_does_not_drop_the_small_ones():
    field = field_of("lettered")
    found = measure_particles(field.pixels.astype(np.float32), 1.0, kind=taught(field, slice(5)))
    assert found.value == pytest.approx(field.true_px, rel=0.03)


def test_a_field_that_lacks_the_taught_kind_needs_review():
    small = particle_section(1.0, shape=(300, 400)).pixels.astype(np.float32)
    assert "needs_review" in codes(measure_particles(small, 1.0, kind=taught(field_of("only the large"))))


@pytest.fixture
def discs():
    y, x = np.mgrid[:200, :300]
    noise = np.random.default_rng(0).normal(100, 2, y.shape)
    return (noise + 60 * (np.hypot(y % 50 - 25, x % 50 - 25) < 6)).astype(np.float32)


def test_a_stray_example_is_ignored_with_a_warning(discs):
    found = measure_particles(discs, 1.0, kind=learn_particles(discs, 1.0, [(25, 25), (77, 24), (100, 100)]))
    assert found.value == pytest.approx(12, rel=0.03)
    assert "example_ignored" in codes(found)


@pytest.mark.parametrize(
    ("examples", "cause"),
    [
        ([], "1 to 200"),
        ([(300, 5)], "outside"),
        ([(25, 25), (np.nan, 5)], "example 2"),
        ([(100, 100)], "no example is"),
    ],
)
def test_bad_examples_are_refused(discs, examples, cause):
    with pytest.raises(ImageError, match=cause):
        learn_particles(discs, 1.0, examples)


def test_an_example_does_not_make_particles_of_noise():
    noise = particle_section(1.5, shape=(200, 300), imaging=Imaging(contrast=0, noise=8)).pixels.astype(np.float32)
    with pytest.raises(ImageError):
        measure_particles(noise, 1.0, kind=learn_particles(noise, 1.0, [(50, 50), (120, 80)]))


def test_an_example_deep_inside_a_large_particle_is_that_particle_and_not_a_speck_on_it():
    y, x = np.mgrid[:400, :400]
    pixels = np.random.default_rng(0).normal(100, 5, y.shape) + 60 * (np.hypot(y % 133 - 66, x % 133 - 66) < 25)
    pixels += 15 * (np.hypot(y - 66, x - 66) < 3)
    assert learn_particles(pixels.astype(np.float32), 1.0, [(66, 66)]).diameters_um == pytest.approx([50], rel=0.05)
