import hashlib
import json
import re

import numpy as np
import pytest
from PIL import Image

import phm
from image_tools.simulate import Imaging, layer_section, particle_section
from tests.cases import HOT, codes, imc_after, phase_after

SMALL = (384, 512)


def save(folder, name, section):
    (folder / name).parent.mkdir(exist_ok=True, parents=True)
    Image.fromarray(section.pixels).save(folder / name)


def write_case(folder, baseline, inspection, **fields):
    content = {"calibration": "sac305-cabga144", "service": HOT, "baseline": baseline, "inspections": [inspection]}
    (folder / "case.json").write_text(json.dumps(content | fields))
    return folder / "case.json"


@pytest.mark.parametrize("cycles", [600, 1500])
@pytest.mark.slow
def test_simulated_sections_give_their_age(tmp_path, cycles):
    imaging = Imaging(noise=6, shading=0.15, scratches=2)
    for stage, age in (("new", 0), ("used", cycles)):
        for field in range(3):
            seed = age + field
            save(
                tmp_path, f"{stage}/p{field}.png", particle_section(1.2 * phase_after(age), seed=seed, imaging=imaging)
            )
        save(tmp_path, f"{stage}/i.png", layer_section(1.2 * imc_after(age), seed=age, imaging=imaging, tilt_deg=7))
    stages = [
        {
            "phase": {"images": [f"{stage}/p*.png"], "um_per_px": 0.125},
            "imc": {"images": f"{stage}\\i.png", "um_per_px": 0.1},
        }
        for stage in ("new", "used")
    ]
    result = phm.assess(write_case(tmp_path, *stages))
    for found in result.indicators.values():
        assert found.equivalent_nominal == pytest.approx(cycles, rel=0.08)
    assert result.equivalent.low < cycles < result.equivalent.high
    assert not result.warnings
    for image in result.provenance.images:
        assert image.sha256 == hashlib.sha256((tmp_path / image.file).read_bytes()).hexdigest()
    assert len(result.provenance.images) == 8


def test_pooled_fields_carry_their_scatter_and_a_copy_counts_once(tmp_path):
    sizes = [2.4, 3.0, 3.6]
    for seed, size in enumerate(sizes):
        save(tmp_path, f"f{seed}.png", layer_section(size, shape=SMALL, seed=seed))
    (tmp_path / "f9.png").write_bytes((tmp_path / "f0.png").read_bytes())
    result = phm.assess(write_case(tmp_path, {"imc": 1.0}, {"imc": {"images": ["."], "um_per_px": 0.1}}))
    assert result.indicators["imc"].value == pytest.approx(3.0, rel=0.015)
    assert result.indicators["imc"].se == pytest.approx(np.std(sizes, ddof=1) / np.sqrt(3), rel=0.15)
    assert "duplicate_image" in codes(result)


def test_an_images_doubt_reaches_the_assessment(tmp_path):
    save(tmp_path, "broken.png", layer_section(3, shape=SMALL, gaps=[(0.3, 0.6)]))
    result = phm.assess(write_case(tmp_path, {"imc": 1.0}, {"imc": {"images": ["broken.png"], "um_per_px": 0.1}}))
    assert any(w.code == "needs_review" and "broken.png" in w.message for w in result.warnings)
    assert result.urgency == "review"


def test_particles_measured_in_different_ways_need_review(tmp_path):
    for seed in (0, 1):
        save(tmp_path, f"{seed}.png", particle_section(1.2, shape=SMALL, seed=seed))
    stages = [{"phase": {"images": [f"{seed}.png"], "um_per_px": 0.125, "min_size_um": seed}} for seed in (0, 1)]
    assert "needs_review" in codes(phm.assess(write_case(tmp_path, *stages)))


def test_different_magnifications_warn(tmp_path):
    stages = []
    for name, scale in (("a.png", 0.125), ("b.png", 0.06)):
        save(tmp_path, name, particle_section(1.2, scale, SMALL))
        stages.append({"phase": {"images": [name], "um_per_px": scale}})
    assert "magnification_differs" in codes(phm.assess(write_case(tmp_path, *stages)))


@pytest.mark.parametrize(
    ("reading", "code"),
    [
        ({"images": ["absent.png"], "um_per_px": 0.1}, "file_not_found"),
        ({"images": ["*.tif"], "um_per_px": 0.1}, "file_not_found"),
        ({"images": ["cut.png"], "um_per_px": 0.1}, "unreadable_image"),
        ({"images": ["whole.png"]}, "unknown_scale"),
        ({"images": ["whole.png"], "um_per_px": 0.1, "roi": [400, 0, 200, 100]}, "invalid_roi"),
    ],
)
def test_an_unusable_image_is_named(tmp_path, reading, code):
    save(tmp_path, "whole.png", layer_section(3, shape=SMALL))
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:30_000])
    with pytest.raises(phm.PhmError, match=re.escape(reading["images"][0])) as raised:
        phm.assess(write_case(tmp_path, {"imc": 1.0}, {"imc": reading}))
    assert raised.value.code == code


def test_the_report_is_self_contained_repeatable_and_keeps_text_as_text(tmp_path):
    hostile = "<script>alert(1)</script> $x_$"
    save(tmp_path, "a&b'.png", layer_section(3, shape=SMALL))
    path = write_case(
        tmp_path, {"imc": 1.0}, {"imc": {"images": ["*.png"], "um_per_px": 0.1}}, asset=hostile, notes=hostile
    )
    result = phm.assess(path, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "a&amp;b&#39;.png" in page
    assert [source[:15] for source in re.findall(r'(?:src|href)="([^"]*)"', page)] == ["data:image/svg+"] * 2 + [
        "data:image/jpeg"
    ]
    assert result.provenance.calibration.sha256 in page
    phm.assess(path, report=tmp_path / "again.html")
    assert (tmp_path / "again.html").read_text("utf-8") == page


def test_a_real_image_runs_through_to_a_report(tmp_path, reference):
    image = {"images": [str(reference / "micrographs/particles/steel.png")], "um_per_px": 1 / 26, "min_size_um": 0.12}
    result = phm.assess(write_case(tmp_path, {"phase": 0.21}, {"phase": image}), report=tmp_path / "report.html")
    assert result.indicators["phase"].value == pytest.approx(0.227, rel=0.05)
    assert "data:image/jpeg" in (tmp_path / "report.html").read_text("utf-8")
