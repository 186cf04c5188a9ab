"""What the pydantic models share: strictness, number types and readable validation errors."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from phm.core.errors import PhmError

Regime = Literal["cycling", "aging"]

UNIT: dict[Regime, Literal["cycles", "hours"]] = {"cycling": "cycles", "aging": "hours"}

MAX_PROBLEMS_SHOWN = 3
MAX_ECHO = 60


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, found {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]


class Input(BaseModel):
    """A model that users write, where an unknown field is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown field {_echo(key)}; {suggest(str(key), list(cls.model_fields))}")
        return data


class Output(BaseModel):
    """A model that the program writes. It can never hold NaN or infinity."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Notice(Output):
    """A warning or an error: a stable code and a sentence."""

    code: str
    message: str


def suggest(word: str, choices: list[str]) -> str:
    """The likely meaning of a misspelt name, or else all the choices."""
    close = difflib.get_close_matches(word[:MAX_ECHO].strip().lower(), choices, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(choices)}"


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: object, code: str, source: str) -> Model:
    """`data` as a `model`, or one error that names each field at fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [_describe(problem) for problem in error.errors()]
        shown = "; ".join(problems[:MAX_PROBLEMS_SHOWN])
        if len(problems) > MAX_PROBLEMS_SHOWN:
            shown += f"; and {len(problems) - MAX_PROBLEMS_SHOWN} more"
        raise PhmError(code, f"{source}: {shown}") from None


def _describe(problem: Mapping[str, Any]) -> str:
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
    found = _echo(problem["input"])
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        text = "is required"
    elif problem["type"] == "model_type":
        text = f"should be a table of named fields, found {found}"
    elif problem["type"] in ("list_type", "tuple_type"):
        text = f"should be a list (in TOML, [[name]] or [...]), found {found}"
    elif problem["type"] in ("too_short", "too_long"):
        text = problem["msg"].replace(" after validation", "").lower()
    else:
        text = f"{problem['msg'].removeprefix('Input ')}, found {found}"
    return f"{place.lstrip('.')}: {text}" if place else text


def _echo(value: object) -> str:
    text = repr(value)
    return text if len(text) <= MAX_ECHO else text[:MAX_ECHO] + "..."
