import numpy as np
import pandas as pd
import pytest

import phm


def test_bare_numbers_beside_timedeltas_are_refused_and_not_read_as_hours():
    times = {"time": pd.to_timedelta([0, 250, 500], unit="D"), "end_of_life": pd.Timedelta(days=1000)}
    with pytest.raises(phm.PhmError, match="'rul' has no unit"):
        phm.evaluate(pd.DataFrame(times | {"rul": [1000, 750, 500]}))
    assert phm.evaluate(pd.DataFrame(times | {"rul_days": [1000, 750, 500]})).fleet.mape == pytest.approx(0)


def test_an_array_with_holes_is_refused_in_a_case_too():
    pixels = np.where(np.eye(200), np.nan, 1.0)
    with pytest.raises(phm.PhmError, match="NaN"):
        phm.assess({"inspections": [{"imc": {"images": [pixels], "um_per_px": 0.1}}]})
