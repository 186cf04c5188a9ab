"""Remaining life of solder joints, from their microstructure.

>>> import phm
>>> result = phm.assess("case.toml", report="report.html")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phm.case import Case, load_case
    from phm.errors import PhmError
    from phm.result import Assessment
    from phm.workflow import assess

__all__ = ["Assessment", "Case", "PhmError", "assess", "load_case"]

# Names load on first use, so that `phm --help` does not wait for numpy and pydantic.
_HOME = {"Assessment": "result", "Case": "case", "PhmError": "errors", "assess": "workflow", "load_case": "case"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("phm.version").VERSION
    if name not in _HOME:
        raise AttributeError(f"module 'phm' has no attribute {name!r}")
    return getattr(import_module(f"phm.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
