import numpy as np
import pandas as pd
import pytest

import phm
from image_tools.simulate import Ball, Load, SpeckledBall, layer_section
from tests import campaign

SHEAR = 0.004


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    """The files of a simulated campaign: its read-outs and its lives."""
    folder, rng = tmp_path_factory.mktemp("campaign"), np.random.default_rng(1)
    growth = campaign.growth_table(folder / "growth.csv", campaign.power_law, rng, joints=2, names=("imc",))
    return growth, campaign.life_table(folder / "lives.csv", rng, specimens=12)


@pytest.fixture(scope="session")
def fitted(tables):
    return phm.fit(*map(pd.read_csv, tables), form="constant_exponent")


@pytest.fixture(scope="session")
def section():
    return layer_section(3.0, seed=1)


@pytest.fixture(scope="session")
def pair():
    specimen = SpeckledBall(Ball(shape=(200, 260)))
    return specimen.frame(), specimen.frame(Load(SHEAR))


@pytest.fixture
def log():
    """Ten cycles from 20 to 80 °C, read every ten minutes."""
    times = pd.date_range("2024-01-01", periods=241, freq="10min")
    return pd.DataFrame({"temp_c": 50 - 30 * np.cos(np.arange(241) * 2 * np.pi / 24)}, index=times)


@pytest.fixture
def predictions():
    """Two units that fail at 100. The first is predicted 5 % long, and the second 20 % short."""
    time = np.arange(0, 100, 10)
    units = [
        pd.DataFrame({"unit": name, "time": time, "rul": k * (100 - time)}) for name, k in (("A", 1.05), ("B", 0.8))
    ]
    return pd.concat(units, ignore_index=True).assign(end_of_life=100)


@pytest.fixture
def case():
    service = {"t_min_c": 25, "t_max_c": 125, "cycles_per_day": 2}
    return {"service": service, "baseline": {"imc": 1.4}, "inspections": [{"imc": 2.6, "date": "2024-05-01"}]}
