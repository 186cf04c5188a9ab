"""A life test as a request holds it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.lifedata.sample import Sample
from phm.calibration.saved_life import MAX_LIFE, MIN_LIFE, Age
from phm.core.schema import Input, Number

MAX_ROWS = 200_000  # bounds the time that a fit takes
MAX_COUNT = 10**9  # units on one row; more is some other quantity

Start = Annotated[Number, Field(ge=0, le=MAX_LIFE)]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]


def require_lengths(model: Input, *names: str) -> None:
    """Refuse a request whose columns, of those that are given, are not equally long."""
    lengths = {name: len(getattr(model, name)) for name in names if getattr(model, name) is not None}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise ValueError(f"the columns must be equally long, but {found}")


class LifeData(Input):
    """The failures and survivors of a life test.

    Columns: `cycles` with `status`, or `cycles_lower` with `cycles_upper`. They may hold hours instead.
    """

    cycles: list[Age] | None = Field(None, min_length=1, max_length=MAX_ROWS)
    status: list[Literal["failed", "survived"]] | None = Field(
        None, max_length=MAX_ROWS, description="If left out, all failed"
    )
    cycles_lower: list[Start] | None = Field(
        None, min_length=1, max_length=MAX_ROWS, description="Last seen good; 0 if failed at the first inspection"
    )
    cycles_upper: list[Age | None] | None = Field(
        None, max_length=MAX_ROWS, description="First seen failed; null if it survived"
    )
    count: list[Count] | None = Field(None, max_length=MAX_ROWS, description="Units in each row")

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        given = {name for name in LifeData.model_fields if getattr(self, name) is not None} - {"count"}
        if given not in ({"cycles"}, {"cycles", "status"}, {"cycles_lower", "cycles_upper"}):
            raise ValueError("give `cycles` and `status`, or else `cycles_lower` and `cycles_upper`")
        require_lengths(self, *type(self).model_fields)
        rows = self.rows()
        faults = (
            (rows.lower > rows.upper, "is above cycles_upper"),
            (~rows.failed & (rows.lower < MIN_LIFE), "is zero, but a survivor's age must be above it"),
        )
        for wrong, fault in faults:
            if wrong.any():
                raise ValueError(f"cycles_lower[{wrong.argmax()}] {fault}")
        if not rows.count.any():
            raise ValueError("every count is zero")
        return self

    def rows(self) -> Sample:
        """Every row, even those that count no unit."""
        lower = np.array(self.cycles or self.cycles_lower, dtype=float)
        count = np.ones(len(lower)) if self.count is None else np.array(self.count, dtype=float)
        if self.cycles is None:
            return Sample(lower, np.nan_to_num(np.array(self.cycles_upper, dtype=float), nan=np.inf), count)
        return Sample.right_censored(lower, np.array(self.status or ["failed"]) == "failed", count)

    def sample(self) -> Sample:
        """The failures and survivors to fit, with equal rows merged and empty ones left out."""
        rows = self.rows()
        return rows.rows(rows.count > 0).merged()
