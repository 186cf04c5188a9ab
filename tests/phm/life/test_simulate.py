import copy
import json
from functools import cache

import meshio
import numpy as np
import pytest

import phm
from models.design.solid import cycling, stepping
from phm.core.errors import PhmError
from phm.life.examples import EXAMPLES
from tests.designs import crack_life, darveaux, saved_life

SMALL = EXAMPLES["simulate"] | {"joint": EXAMPLES["simulate"]["joint"] | {"rows": 2, "columns": 3}}


def changed(design=SMALL, **parts):
    return copy.deepcopy(design) | {
        name: design.get(name, {}) | part if isinstance(part, dict) else part for name, part in parts.items()
    }


@cache
def small():
    return phm.life_job("simulate", SMALL)


def codes(result):
    return {each.code for each in result.warnings}


def test_the_corner_fails_first_and_its_energy_gives_darveauxs_life():
    found = small().found
    assert (found.worst_joint.row, found.worst_joint.column, found.worst_joint.interface) == (2, 3, "package")
    psi = found.energy_mpa / 0.00689476
    assert found.joint.characteristic_life == pytest.approx(56300 * psi**-1.62 + 0.6 / 25.4 / (3.34e-7 * psi**1.04))
    assert (found.settled, found.rough, found.balls) == (True, False, 6)
    area = np.trapezoid(found.loop.shear_stress_mpa, found.loop.shear_strain)
    assert 0 < area < found.energy_mpa  # one shear's share of the work


def test_the_command_writes_a_life_a_report_and_fields(phm_cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(SMALL))
    outputs = "--out", "life.json", "--report", "a.html", "--fields", "a.vtu"
    (found,) = phm_cli("life", "simulate", "a.json", *outputs, "--json").lines
    case = {
        "service": {"t_min_c": -40, "t_max_c": 125},
        "life": str(tmp_path / "life.json"),
        "inspections": [{"imc": 3.0}],
    }
    assert phm.assess(case).rul.median < found["characteristic_life"]["high"]
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<figure") == 5
    grid = meshio.read(tmp_path / "a.vtu")
    data = {name: values[0] for name, values in grid.cell_data.items()}
    layer = data["energy_mpa"][(data["worst_joint"] == 1) & (data["interface"] == 2)]
    assert (len(data["part"]), layer.min() < found["energy_mpa"] < layer.max()) == (found["elements"], True)


def test_a_design_anchored_on_itself_has_its_tests_life_among_the_models():
    found = phm.life_job("design", SMALL, anchor=SMALL, anchor_life=saved_life(1234, SMALL)).found
    assert (found.picked, found.life.characteristic_life, found.life.shape) == ("simulate", pytest.approx(1234), 5)


def test_a_lead_free_life_is_rough_until_it_is_anchored():
    test = changed(alloy="SAC305")
    field = changed(test, cycle={"t_min_c": 20, "t_max_c": 80, "dwell_minutes": 300, "ramp_minutes": 60})
    alone, carried = (
        phm.life_job("simulate", test),
        phm.life_job("simulate", field, anchor=test, anchor_life=saved_life(1000, test)),
    )
    assert ("rough_life" in codes(alone), "rough_life" in codes(carried)) == (True, False)
    assert alone.characteristic_life.high / alone.characteristic_life.value >= 19.9
    life = carried.characteristic_life
    assert life.value == pytest.approx(1000 * (alone.energy_mpa / carried.energy_mpa) ** 1.3)
    assert 1.7 < life.high / life.value < 20


@pytest.mark.parametrize(
    ("parts", "code", "cause"),
    [
        ({"joint": {"diameter_mm": 1.3}}, "invalid_design", "overlap"),
        ({"joint": {"diameter_mm": 1.0, "height_mm": 0.9}}, "invalid_design", "overlap"),
        ({"joint": {"rows": 6}}, "invalid_design", "larger than the package"),
        ({"joint": {"rows": 100, "columns": 100}}, "too_large", "1,600"),
        ({"cycle": {"t_max_c": 190}}, "out_of_range", "melts"),
        ({"joint": {"missing": "centre 1x1"}}, "invalid_design", "centred"),
        ({"joint": {"missing": [2, 3]}}, "invalid_design", "two balls"),
        ({"joint": {"missing": "edges"}}, "invalid_design", "corners"),
        ({"joint": {"height_mm": 0.02}}, "out_of_range", "too low"),
        ({"board": {"material": "fr5"}}, "unknown_constants", "fr4"),
        ({"board": {"size_mm": 3}}, "invalid_design", "board is smaller"),
        ({"alloy": "Sn58Bi"}, "incomplete_design", "simulation.creep"),
        ({"simulation": {"creep": "darveaux-snpb"}}, "invalid_design", "not darveaux"),
    ],
)
def test_what_cannot_be_built_is_refused_before_any_meshing(monkeypatch, parts, code, cause):
    monkeypatch.delattr(cycling, "mesh_of")
    with pytest.raises(PhmError, match=cause) as error:
        phm.life_job("simulate", changed(**parts))
    assert error.value.code == code


@pytest.mark.parametrize(
    ("anchor", "cause"), [(changed(alloy="SAC305"), "one solder"), (changed(cycle={"t_min_c": 0}), "cycle of its test")]
)
def test_an_anchor_must_fit_its_life_and_the_design(anchor, cause):
    with pytest.raises(PhmError, match=cause):
        phm.life_job("simulate", SMALL, anchor=anchor, anchor_life=saved_life(1000, SMALL))


def test_no_equilibrium_gives_no_life(monkeypatch):
    monkeypatch.setattr(stepping, "MAX_ITERATIONS", 1)
    with pytest.raises(PhmError, match="no life") as error:
        phm.life_job("simulate", SMALL)
    assert error.value.code == "not_converged"


@pytest.mark.slow
def test_a_perimeter_array_with_a_die_and_unequal_pads():
    layers = [{"material": "bt", "size_mm": 7, "thickness_mm": 0.3}]
    layers += [
        {"material": "mold", "size_mm": 6.2, "thickness_mm": 0.7, "die": {"size_mm": [3.3, 4], "thickness_mm": 0.3}}
    ]
    joint = {"rows": 5, "columns": 5, "missing": "center 3x3, core 1x1", "board_diameter_mm": 0.35}
    found = phm.life_job("simulate", changed(package={"layers": layers}, joint=joint)).found
    assert (found.balls, len(found.joints), found.worst_joint.interface) == (17, 6, "board")


@pytest.mark.slow
def test_darveauxs_first_set_and_his_fourth_anchored_on_it():
    assert 0.5 < phm.life_job("simulate", darveaux(1)).joint.characteristic_life / crack_life(1) < 2
    found = phm.life_job(
        "simulate", darveaux(4), anchor=darveaux(1), anchor_life=saved_life(crack_life(1), darveaux(1))
    )
    assert found.characteristic_life.value == pytest.approx(crack_life(4), rel=0.3)
