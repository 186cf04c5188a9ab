"""Temperatures, ages and dates, as users give them."""

import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from phm.core.schema import Number

COLDEST_C = -269.0  # liquid helium; anything under it is a sensor's fault code
MIN_SWING_C = 1.0  # a judgement: a smaller swing is a steady temperature, not a cycle
MAX_TEMP_SD_C = 40.0  # a judgement: a temperature that is less certain than this is as good as unknown
DAYS_A_YEAR = 365.25  # the mean, with leap years
MAX_AGE = 1e9  # cycles, hours or days
MAX_DAYS_AHEAD = 364  # a date further off has the wrong year, and would put the due date out of sight


def _physical(temp_c: float) -> float:
    if temp_c < COLDEST_C:
        raise ValueError(f"{temp_c:g} °C is impossible: absolute zero is -273.15 °C, and the limit {COLDEST_C:g} °C")
    return temp_c


def _calendar_day(date: Any) -> Any:
    if isinstance(date, int | float):  # pydantic would take it for seconds since 1970
        raise ValueError(f"write the date as YYYY-MM-DD, found {date}")
    return date.date() if isinstance(date, datetime.datetime) else date


Day = Annotated[datetime.date, BeforeValidator(_calendar_day)]
Celsius = Annotated[Number, AfterValidator(_physical)]
Exposure = Annotated[Number, Field(ge=0, le=MAX_AGE)]
