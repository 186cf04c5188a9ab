"""Remaining life of solder joints, from their microstructure.

>>> import phm
>>> phm.measure("imc", "section.tif").value
>>> phm.assess("case.toml", report="report.html").rul.b10

Each function takes files, arrays or DataFrames, and names its options as the command line does. Its result has the
fields of the command's JSON as attributes, with `plot()`, `to_frame()` and `save()`. Bad input raises `PhmError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phm.cases.case import Case
    from phm.cases.result import Assessment
    from phm.core.errors import PhmError
    from phm.library.assessments import assess, load_case
    from phm.library.backtests import backtest
    from phm.library.evaluations import evaluate
    from phm.library.fits import fit
    from phm.library.lives import fit_life, life_job
    from phm.library.logs import profile_log
    from phm.library.lots import assess_lot
    from phm.library.mappings import map_damage
    from phm.library.measurements import measure

__all__ = [
    "Assessment",
    "Case",
    "PhmError",
    "assess",
    "assess_lot",
    "backtest",
    "evaluate",
    "fit",
    "fit_life",
    "life_job",
    "load_case",
    "map_damage",
    "measure",
    "profile_log",
]

# Names load on first use, so that `phm --help` does not wait for numpy and pydantic.
_HOME = {
    "Assessment": "cases.result",
    "Case": "cases.case",
    "PhmError": "core.errors",
    "assess": "library.assessments",
    "assess_lot": "library.lots",
    "backtest": "library.backtests",
    "evaluate": "library.evaluations",
    "fit": "library.fits",
    "fit_life": "library.lives",
    "life_job": "library.lives",
    "load_case": "library.assessments",
    "map_damage": "library.mappings",
    "measure": "library.measurements",
    "profile_log": "library.logs",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("phm.core.version").VERSION
    if name not in _HOME:
        raise AttributeError(f"module 'phm' has no attribute {name!r}")
    return getattr(import_module(f"phm.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
