import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from image_tools.simulate import layer_section, particle_section
from image_tools.simulate.imaging import with_data_bar
from tests.api.browser import Workbench, add_images, expect, fill, press, reading, stored, value_on

pytestmark = pytest.mark.slow

SHAPE = (384, 640)
BAR_ROWS = 56
BAR = (512, 424, 612, 424)  # the ends of the 10 µm that `with_data_bar` draws
SIZE = (SHAPE[1], SHAPE[0] + BAR_ROWS)


def png(pixels):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG")
    return file.getvalue()


def rough_section(thickness_um, seed):
    """A layer that is only rougher than its solder and its pad. A person can read it; the automatic method cannot."""
    section = layer_section(thickness_um, shape=SHAPE, seed=seed)
    layer = ndimage.gaussian_filter(section.mask.astype(float), 0.8)
    pixels = np.random.default_rng(seed).normal(120 - 4 * layer, 3 + 25 * layer).clip(0, 255).astype(np.uint8)
    return replace(section, pixels=pixels)


def across(section, x):
    rows = np.flatnonzero(section.mask[:, x])
    return x, rows[0] - 0.5, x, rows[-1] + 0.5


def test_a_refused_image_is_drawn_on_and_reported_and_the_command_line_repeats_it(site, page, asset, phm_cli, tmp_path):
    first, second = rough_section(4.0, seed=1), rough_section(3.5, seed=2)
    page.goto(f"{site.address}/new")
    fill(page, Asset=asset, Cycle_from=20, Cycle_to=95, Cycles_a_day=2, Years_in_service=3)
    found = reading(page, "imc")
    add_images(found, {"left.png": png(with_data_bar(first)), "right.png": png(with_data_bar(second))})
    left, right = found.locator(".card").all()

    bench = Workbench(left, SIZE)
    expect(bench.dialog.locator(".bar.found")).to_contain_text("100 px")
    bench.click(*BAR[:2])
    bench.click(*BAR[2:])
    page.keyboard.type("10\n")
    expect(bench.dialog.locator(".remarks")).to_contain_text("If you can see the layer, draw")
    expect(bench.dialog.locator(".result")).to_have_text("No reading")
    assert bench.drawn("scale_bar") == [pytest.approx(BAR, abs=0.6)]
    press(bench.dialog, "Use this scale for 1 other image")

    for x in (100, 320, 540):
        bench.drag(*across(first, x))
    assert bench.drawn("calipers") == [pytest.approx(across(first, x), abs=0.6) for x in (100, 320, 540)]
    traced = bench.value
    assert traced == pytest.approx(first.true_um, rel=0.05)

    # A stroke along the solder's edge adds to the layer, and undoing it gives the same value again.
    press(bench.dialog, "Brush")
    top = np.flatnonzero(first.mask.any(1))[0]
    bench.drag(150, top + 2, 500, top + 2)
    assert bench.value > 1.05 * traced
    page.keyboard.press("Control+z")
    assert bench.value == traced
    press(bench.dialog, "Teach 1 other image from this one")
    press(bench.dialog, "Done")
    assert value_on(right) == pytest.approx(second.true_um, rel=0.05)

    page.reload()
    assert value_on(left) == traced
    for card in (left, right):
        value_on(card)
        if card.locator(".accept").is_visible():
            press(card, "Accept")
    press(page, "Assess")
    result = stored(page, site)["result"]
    assert result["provenance"]["images"][0]["value"] == pytest.approx(traced, abs=0.001)
    expect(page.frame_locator("iframe").get_by_alt_text("Overlay of right.png")).to_be_visible()

    with page.expect_download() as download:
        page.get_by_role("link", name="Download the case").click()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    (again,) = phm_cli("assess", "case.json", "--json").lines
    assert (again["indicators"], again["rul"]) == (result["indicators"], result["rul"])

    page.get_by_role("link", name="Edit and run again").click()
    assert value_on(left) == traced
    expect(left.locator(".caliper")).to_have_count(3)


def test_drawing_follows_zoom_and_pan_and_can_be_corrected(site, page):
    page.goto(f"{site.address}/new")
    add_images(reading(page, "imc"), {"a.png": png(with_data_bar(rough_section(4.0, seed=1)))})
    bench = Workbench(reading(page, "imc"), SIZE)
    x, y = (round(each) for each in bench.on_screen(200, 180))
    fitted = bench.on_screen(201, 180)[0] - bench.on_screen(200, 180)[0]
    page.keyboard.press("c")
    page.mouse.move(x, y)
    page.mouse.wheel(0, -700)  # two doublings, about the pointer
    expect(bench.dialog.locator(".zoom")).to_have_text(f"{400 * fitted:.0f} %")
    page.mouse.down(button="middle")
    page.mouse.move(x + 90, y - 50)
    page.mouse.up(button="middle")
    for spot in ((x + 90, y - 50), (x + 90, y + 110)):
        page.mouse.click(*spot)
    assert bench.drawn("calipers") == [pytest.approx([200, 180, 200, 180 + 40 / fitted], abs=0.6)]

    press(bench.dialog, "Fit")
    bench.drag(200, 180, 205, 150)
    assert bench.drawn("calipers")[0][:2] == pytest.approx([205, 150], abs=0.6)
    bench.click(205, 150)
    page.keyboard.press("Delete")
    assert bench.drawn("calipers") == []
    press(bench.dialog, "Undo")
    assert len(bench.drawn("calipers")) == 1
    press(bench.dialog, "Redo")
    assert bench.drawn("calipers") == []


def test_one_reading_is_accepted_and_another_replaced_and_the_third_stays(site, page, asset):
    sections = [layer_section(3.0, shape=SHAPE, seed=seed) for seed in (1, 2, 3)]
    page.goto(f"{site.address}/new")
    fill(page, Asset=asset, Cycle_from=20, Cycle_to=95, Cycles_a_day=2, Years_in_service=3)
    found = reading(page, "imc")
    tagged = io.BytesIO()  # its metadata says 0.2 µm a pixel, and so conflicts with the scale that is given
    Image.fromarray(sections[0].pixels).save(tagged, "TIFF", description="ImageJ=1.54\nunit=um", resolution=5.0)
    add_images(found, {"a.tif": tagged.getvalue(), "b.png": png(sections[1].pixels), "c.png": png(sections[2].pixels)})
    doubtful, replaced, kept = found.locator(".card").all()
    bench = Workbench(doubtful, SHAPE[::-1])
    fill(bench.dialog, pixel_size=0.1)
    page.keyboard.press("Enter")
    expect(bench.dialog.locator(".tag")).to_have_text("Doubtful")
    press(bench.dialog, "Use this scale for 2 other images")
    press(bench.dialog, "Accept this reading")
    press(bench.dialog, "Region")
    bench.drag(10, 10, 630, 374)  # another reading than the one that was accepted
    expect(bench.dialog.locator(".tag")).to_have_text("Doubtful")
    press(bench.dialog, "Done")
    press(page, "Assess")
    expect(page.locator("#problem")).to_contain_text("a.tif is doubtful")
    press(doubtful, "Accept")
    press(replaced, "Type a value")
    page.keyboard.type("3.6\n")
    values = [value_on(card) for card in (doubtful, replaced, kept)]
    assert values == pytest.approx([3.0, 3.6, 3.0], rel=0.05)
    press(page, "Assess")
    result = stored(page, site)["result"]
    assert [(each["file"], each["accepted"]) for each in result["provenance"]["images"]] == [
        ("a.tif", True),
        ("c.png", False),
    ]
    assert result["indicators"]["imc"]["value"] == pytest.approx(np.mean(values), rel=0.03)  # a weighted mean
    assert "scale_conflict" not in [each["code"] for each in result["warnings"]]


def test_particles_are_clicked_and_a_crack_outlasts_acceptance_in_a_report_of_measurements(site, page, asset):
    particles = particle_section(1.5, shape=SHAPE, seed=1)
    page.goto(f"{site.address}/new")
    fill(page, Asset=asset)
    cracked = layer_section(3.0, shape=SHAPE, crack_um=3.0, seed=1)
    for name, pixels, um_per_px in (
        ("imc", cracked.pixels, 0.1),
        ("phase", 255 - particles.pixels, particles.um_per_px),
    ):
        add_images(reading(page, name), {f"{name}.png": png(pixels)})
        fill(reading(page, name), Pixel_size=um_per_px)
        page.keyboard.press("Enter")

    bench = Workbench(reading(page, "phase"), SHAPE[::-1])
    expect(bench.dialog.get_by_role("button", name="Caliper")).to_be_hidden()
    press(bench.dialog, "Particle")
    labels, _ = ndimage.label(particles.mask)
    for y, x in ndimage.center_of_mass(particles.mask, labels, [10, 25, 40]):
        bench.click(x, y)
    assert bench.value == pytest.approx(particles.true_um, rel=0.1)
    press(bench.dialog, "Accept this reading")
    press(bench.dialog, "Done")

    bench = Workbench(reading(page, "imc"), SHAPE[::-1])
    expect(bench.dialog.locator(".seen text")).to_have_text("crack")
    press(bench.dialog, "Accept this reading")
    expect(bench.dialog.locator(".alarm")).to_contain_text("crack")
    press(bench.dialog, "Done")
    press(page, "Report the measurements alone")
    report = page.frame_locator("iframe").locator("body")
    for text in (asset, "crack_seen", "phase.png, 3 examples, accepted by the analyst"):
        expect(report).to_contain_text(text)
