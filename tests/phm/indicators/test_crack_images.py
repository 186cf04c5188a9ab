"""Cracks that are measured or noticed in a case's images, all simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageDraw

import phm
from image_tools.simulate import ball_section, layer_section
from tests.cases import codes

SERVICE = {"t_min_c": 0, "t_max_c": 100, "cycles": 300}


def ball(name, share, seed=0):
    Image.fromarray(ball_section(share, width_px=300, seed=seed).pixels).save(name)
    return name


def assessed(**readings):
    return phm.assess({"service": SERVICE, "inspections": [readings]})


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_images_give_the_life_that_their_true_shares_give():
    found = assessed(crack={"images": [ball("corner.png", 0.5), ball("next.png", 0.2, seed=1)]})
    assert [joint.value for joint in found.indicators["crack"].joints] == pytest.approx([0.5, 0.2], abs=0.03)
    assert found.indicators["crack"].life.median == pytest.approx(300 / (0.07 + 0.93 * 0.5), rel=0.08)
    assert found.urgency == "plan"
    found.save("report.html")
    assert "Overlay of corner.png" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("accepted", [False, True])
def test_a_crack_across_an_image_of_the_layer_is_never_routine(accepted):
    picture, x = Image.fromarray(layer_section(1.6, shape=(400, 600)).pixels), np.arange(0, 601, 10)
    picture.save("sound.png")
    ImageDraw.Draw(picture).line(list(zip(x, 150 + 12 * np.sin(x / 23), strict=True)), fill=10, width=5)
    picture.save("cracked.png")
    settings = {"um_per_px": 0.1, "accepted": accepted}
    sound, cracked = ({"images": [name]} | settings for name in ("sound.png", "cracked.png"))
    assert assessed(imc=sound).urgency == "routine"
    found = assessed(imc=cracked)
    assert (found.urgency, "crack_seen" in codes(found)) == ("review", True)
    assert assessed(imc=cracked, crack=0).urgency == "review"
    assert assessed(imc=cracked, crack=0.4).urgency == "plan"


@pytest.mark.slow
def test_a_table_of_images_is_fitted_as_its_true_shares_are():
    ages = np.array([600, 900, 1200, 1500, 1800])
    table = pd.DataFrame({"t_min_c": 0, "t_max_c": 100, "cycles": ages, "indicator": "crack"})
    images = [ball(f"{age}.png", (age - 200) / 2000, seed=age) for age in ages]
    (found,) = phm.fit(table.assign(image=images)).to_dict()["crack"]["conditions"]
    assert found["growth_per_cycle"] == pytest.approx(1 / 2000, rel=0.12)
