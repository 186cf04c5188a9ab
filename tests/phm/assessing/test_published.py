"""The point calculation against Mirza's tables."""

import pytest

import phm
from tests.cases import COLD, HOT, MILD, case

SERVICES = (HOT, MILD, COLD)
# Tables 4-2 and 4-7.
GROWTH = {
    ("cabga144", "phase"): [(3.6e-4, 0.984), (1.17e-4, 0.6), (3.6e-5, 0.31)],
    ("pbga256", "phase"): [(3.2e-4, 0.96), (1.07e-4, 0.55), (3.04e-5, 0.28)],
    ("pbga676", "phase"): [(3e-4, 0.924), (9.3e-5, 0.52), (2.3e-5, 0.28)],
    ("cabga144", "imc"): [(0.0069, 0.91), (0.0035, 0.52), (0.0017, 0.28)],
    ("pbga256", "imc"): [(0.0063, 0.88), (0.0029, 0.5), (0.0012, 0.26)],
    ("pbga676", "imc"): [(0.0055, 0.855), (0.0024, 0.48), (0.00093, 0.245)],
}
# Tables 4-6 and 4-10.
PREDICTED_LIFE = {
    ("cabga144", "phase"): [3532.69, 5476.24, 9843.17],
    ("pbga256", "phase"): [3600, 5916.11, 10639.35],
    ("pbga676", "phase"): [3725.13, 6186.54, 10912.74],
    ("cabga144", "imc"): [3512, 5713, 9787],
    ("pbga256", "imc"): [3606, 5913, 10475],
    ("pbga676", "imc"): [3698, 6127, 11033],
}
# Tables 7-10 to 7-13 at one cycle; their other rows are these less the further cycles. Table 7-13 prints the
# lives of PBGA 256, but its model values are those of CABGA 144.
RUL_AT_ONE_CYCLE = {
    ("pbga256", "phase"): [3642.01, 5957.61, 10729.37],
    ("cabga144", "phase"): [3549.61, 5513.59, 9924.59],
    ("pbga256", "imc"): [3604.34, 5850.63, 10547.47],
    ("cabga144", "imc"): [3535.72, 5672.98, 9778.03],
}
# Table 4-4.
MEASURED_LIFE = {"cabga144": [3135, 5726, 8775], "pbga256": [3475, 6202, 9691], "pbga676": [4178, 7353, 10828]}


def after(cycles, package, indicator, condition):
    a, b = GROWTH[package, indicator][condition]
    size = (1 + a * cycles**b) ** (0.25 if indicator == "phase" else 1)
    return phm.assess(case(SERVICES[condition], calibration=f"sac305-{package}", **{indicator: size}))


@pytest.mark.parametrize("condition", range(3))
@pytest.mark.parametrize(("package", "indicator"), PREDICTED_LIFE)
def test_lives_of_tables_4_4_4_6_and_4_10(package, indicator, condition):
    result = after(1000, package, indicator, condition)
    found = result.indicators[indicator]
    assert found.equivalent_nominal == pytest.approx(1000, rel=1e-6)
    assert found.life_nominal == pytest.approx(PREDICTED_LIFE[package, indicator][condition], rel=0.025)
    assert result.characteristic_life == pytest.approx(MEASURED_LIFE[package][condition])


@pytest.mark.parametrize("condition", range(3))
@pytest.mark.parametrize(("package", "indicator"), RUL_AT_ONE_CYCLE)
def test_remaining_lives_of_tables_7_10_to_7_13(package, indicator, condition):
    for cycles in (1, 250, 500, 750, 1000):
        expected = RUL_AT_ONE_CYCLE[package, indicator][condition] - (cycles - 1)
        found = after(cycles, package, indicator, condition).indicators[indicator]
        assert found.rul_nominal == pytest.approx(expected, rel=0.025)


def test_the_worked_example_exactly():
    found = phm.assess(case(phase=1.0723463)).indicators["phase"]
    assert found.equivalent_nominal == pytest.approx(1000, abs=0.01)
    assert found.rul_nominal == pytest.approx(2550.6, abs=0.05)


@pytest.mark.parametrize(
    ("package", "temp_c", "a", "b", "k"),
    [
        ("pbga256", 60, 8.9e-4, 0.24, 0.03),
        ("pbga256", 75, 1.34e-3, 0.29, 0.042),
        ("pbga256", 125, 3.5e-3, 0.65, 0.14),
        ("cabga36", 60, 7.95e-4, 0.23, 0.028),
        ("cabga36", 75, 1.1e-3, 0.29, 0.039),
        ("cabga36", 125, 2.8e-3, 0.64, 0.13),
    ],
)
def test_aging_constants_of_tables_3_2_and_3_4(package, temp_c, a, b, k):
    sizes = {"phase": (1 + a * 400**b) ** 0.25, "imc": 1 + k * 20}
    result = phm.assess(case({"temp_c": temp_c}, calibration=f"sac305-{package}", **sizes))
    assert [found.equivalent_nominal for found in result.indicators.values()] == pytest.approx([400, 400])


@pytest.mark.parametrize(("temp_c", "damages"), [(60, [0.3, 0.5, 0.73, 0.86]), (125, [1.82, 2.7, 3.2, 3.48])])
def test_intervals_hold_the_true_hours_of_table_3_7(temp_c, damages):
    for hours, damage in zip((168, 336, 504, 672), damages, strict=True):
        age = phm.assess(case({"temp_c": temp_c}, calibration="sac305-pbga256", imc=1 + damage, noise=0.02)).equivalent
        assert age.unit == "hours"
        assert age.low < hours < age.high


def test_storage_is_carried_to_mild_cycling_as_a_share_of_life():
    # 480 h at 125 °C is 790 (Ag3Sn) or 1,132 (IMC) cycles of 50 to 150 °C, where PBGA 256 lasts 3,475.
    sizes = {"phase": (1 + 0.0035 * 480**0.65) ** 0.25, "imc": 1 + 0.14 * 480**0.5}
    result = phm.assess(case({"temp_c": 125, "hours": 480}, calibration="sac305-pbga256", mission=MILD, **sizes))
    assert result.life_used.median == pytest.approx(790 / 3475, rel=0.01)
    assert result.life_used.high == pytest.approx(1132 / 3475, rel=0.01)
    assert result.characteristic_life == pytest.approx(6202)
    assert result.rul.low > 1000  # as such parts ran in Table 6-5
    life_law = 3500 * 0.96**-0.89, 3500 * 0.55**-0.89
    assert result.indicators["phase"].rul_nominal == pytest.approx((1 - 790 / life_law[0]) * life_law[1], rel=0.002)


def test_a_package_with_no_cycling_tests_converts_storage_by_the_pooled_ones():
    """Tables 3-2 and 4-2: its Ag3Sn damage in storage, as cycles of 50 to 150 °C, whose pooled life is 3,627."""
    damage = 0.0028 * 480**0.64
    stored = case({"temp_c": 125, "hours": 480}, calibration="sac305-cabga36", mission=MILD, phase=(1 + damage) ** 0.25)
    assert phm.assess(stored).life_used.median == pytest.approx((damage / 0.000326) ** (1 / 0.956) / 3627, rel=0.01)
