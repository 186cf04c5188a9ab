"""What callers pass, in the forms that the jobs take. Whatever does not fit is a `PhmError`."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeAlias, TypeVar

import numpy as np

from phm.core.errors import PhmError
from phm.core.schema import Input, Model, suggest, validate

if TYPE_CHECKING:
    import pandas as pd
    from PIL import Image

    from phm.tables import TableOptions, TableSource

PathName: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = "PathName | pd.DataFrame | Mapping[str, Any]"
ImageLike: TypeAlias = "PathName | np.ndarray | Image.Image"
Columns: TypeAlias = Mapping[str, str] | Iterable[str] | None
DecimalMark: TypeAlias = Literal["point", "comma"] | None
Progress: TypeAlias = Callable[[list[int], int, str], Iterable[int]]
"""Takes the steps of a long job, their number and its name, and yields those steps. It may show a bar meanwhile."""

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

# A flag that is a Python keyword takes an underscore. The service spells one of them in a third way.
OTHER_SPELLINGS = {"lambda": "lambda_", "at_lambda": "lambda_", "from": "from_"}


def checked(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """The function, with an unknown or missing argument as a `PhmError` in place of Python's TypeError."""
    signature = inspect.signature(function)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())

    @wraps(function)
    def call(*positional: Parameters.args, **named: Parameters.kwargs) -> Returned:
        for other, name in OTHER_SPELLINGS.items():
            if other in named and name in signature.parameters and name not in named:
                named[name] = named.pop(other)
        if not takes_any:
            require_known(named, signature.parameters, function.__name__)
        try:
            signature.bind(*positional, **named)
        except TypeError as error:
            raise PhmError("invalid_option", f"{function.__name__}: {error}") from None
        return function(*positional, **named)

    return call


def require_known(given: Iterable[str], known: Iterable[str], job: str) -> None:
    """Refuse an option that the job does not have, and suggest the one that was meant."""
    choices = [name for name in dict.fromkeys(known) if name != "self"]
    for name in given:
        if name not in choices:
            hint = suggest(name, choices) if choices else "it takes none"
            raise PhmError("invalid_option", f"{job} has no option {name!r}; {hint}")


def is_instance(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, without loading the module: if it is not loaded, nothing can be of its classes."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, name) for name in classes))


def plain(value: Any) -> Any:
    """The value with numpy's and pandas' numbers and arrays as Python's, tuples as lists and paths as text."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, np.floating):
        return float(str(value))  # a float32 of 0.1 is 0.1, and not 0.10000000149
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value[()])
    if isinstance(value, Mapping):
        return {plain(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray) or is_instance(value, "pandas", "Series", "Index"):
        return [plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def listed(value: Any) -> list[Any]:
    """An option that the command line lets one repeat, given once or as several."""
    value = plain(value)
    return [] if value is None else value if isinstance(value, list) else [value]


def options_as(model: type[Model], /, **options: Any) -> Model:
    """The options, checked as they would be in a case. One that is None takes its default."""
    given = {name: plain(value) for name, value in options.items() if value is not None}
    if isinstance(roi := given.get("roi"), str):
        given["roi"] = roi.replace(",", " ").split()
        if len(given["roi"]) != 4:
            raise PhmError("invalid_option", f"--roi takes X,Y,W,H in pixels, found {roi!r}")
    return validate(model, given, "invalid_option", "option")


def wrong_kind(name: str, wanted: str, found: object) -> PhmError:
    """The error for an argument of a type that cannot be used."""
    return PhmError("invalid_option", f"{name} should be {wanted}, found {type(found).__name__}")


def as_path(value: object, name: str, wanted: str = "a path") -> Path:
    """The argument `name` as a path."""
    if not isinstance(value, str | os.PathLike):
        raise wrong_kind(name, wanted, value)
    if "\0" in (text := os.fsdecode(value)):
        raise PhmError("invalid_option", f"{name}: a path cannot hold a null character")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path.expanduser raises on an unknown user


def optional_path(value: object, name: str) -> Path | None:
    """The same, for a file that need not be named."""
    return None if value is None else as_path(value, name)


def as_image(value: object, name: str) -> Path | np.ndarray:
    """The argument `name` as a path or an array of pixels."""
    if is_instance(value, "PIL.Image", "Image"):
        picture: Any = value
        return np.asarray(picture.convert("RGB") if picture.mode in ("P", "PA", "CMYK", "YCbCr", "HSV") else picture)
    return value if isinstance(value, np.ndarray) else as_path(value, name, "a path or an array of pixels")


def as_table(value: object, name: str) -> "TableSource":
    """The argument `name` as a path or a DataFrame. A Series, or a mapping of columns, becomes a DataFrame."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, pd.Series):
        return value.to_frame()
    if not isinstance(value, Mapping):
        return as_path(value, name, "a path or a DataFrame")
    try:
        return pd.DataFrame(dict(value))
    except (ValueError, TypeError) as error:
        raise PhmError("invalid_table", f"{name}: these columns do not make a table ({error})") from None


def files_among(*inputs: object) -> list[Path]:
    """The inputs that are files, which no output may replace."""
    return [as_path(each, "an input") for each in inputs if isinstance(each, str | os.PathLike)]


class _Reading(Input):
    column: dict[str, str]
    decimal: DecimalMark = None
    sheet: str | None = None


def table_options(column: Columns = None, decimal: str | None = None, sheet: str | None = None) -> "TableOptions":
    """How to read a table. `column` maps a wanted column to its header, or lists them as NAME=HEADER."""
    from phm.tables import TableOptions

    if not isinstance(column, Mapping):
        pairs = [str(text).partition("=") for text in listed(column)]
        if not all(name and header for name, _, header in pairs):
            raise PhmError("invalid_option", "--column takes NAME=HEADER, such as time=Stamp")
        column = {name: header for name, _, header in pairs}
    given = options_as(_Reading, column=column, decimal=decimal, sheet=sheet)
    headers = {name.strip().lower(): header for name, header in given.column.items()}
    return TableOptions.of(headers, given.decimal, given.sheet)


def steps_of(progress: Progress | None, description: str) -> Callable[[list[int]], Iterable[int]]:
    """What a long job passes its steps through."""
    if progress is not None and not callable(progress):
        raise wrong_kind("progress", "a function", progress)
    return iter if progress is None else lambda steps: progress(steps, len(steps), description)
