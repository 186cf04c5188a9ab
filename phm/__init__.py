"""Remaining life of solder joints, from their microstructure.

>>> import phm
>>> result = phm.assess("case.toml", report="report.html")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phm.cases.case import Case, load_case
    from phm.cases.result import Assessment
    from phm.core.errors import PhmError
    from phm.library.assessments import assess

__all__ = ["Assessment", "Case", "PhmError", "assess", "load_case"]

# Names load on first use, so that `phm --help` does not wait for numpy and pydantic.
_HOME = {
    "Assessment": "cases.result",
    "Case": "cases.case",
    "PhmError": "core.errors",
    "assess": "library.assessments",
    "load_case": "cases.case",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("phm.core.version").VERSION
    if name not in _HOME:
        raise AttributeError(f"module 'phm' has no attribute {name!r}")
    return getattr(import_module(f"phm.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
