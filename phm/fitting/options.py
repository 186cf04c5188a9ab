"""What a user can choose about a fit."""

from typing import Any

from pydantic import Field, field_validator, model_validator

from models.fitting.forms import FORMS
from phm.calibration.alloys import solidus_of
from phm.core.schema import Input, suggest
from phm.measuring.settings import ImageSettings

AUTO = "auto"  # the form that best predicts rows left out
TWO_STAGE = "two_stage"  # the published method: a fit at each temperature, and then a fit of those constants
BY_TIME = "diffusion"  # one law of time at temperature, for aging and cycling together


class FitOptions(Input):
    """The form of growth law to fit, what the tables leave unsaid, and how the calibration is labelled."""

    name: str = Field("fitted", min_length=1, max_length=200)
    form: str = AUTO
    indicator: str | None = Field(None, min_length=1, max_length=200)
    cycle_hours: float | None = Field(None, ge=1e-3, le=1e4)
    alloy: str = Field("the solder", max_length=200)
    finish: str = Field("not stated", max_length=200)
    solidus_c: float = Field(217.0, ge=30, le=1500, description="By default the alloy's, or else that of SAC305")
    images: ImageSettings = ImageSettings()

    @model_validator(mode="before")
    @classmethod
    def _solidus_of_the_alloy(cls, given: Any) -> Any:
        if isinstance(given, dict) and "solidus_c" not in given and (solidus_c := solidus_of(str(given.get("alloy")))):
            return given | {"solidus_c": solidus_c}
        return given

    @field_validator("form")
    @classmethod
    def _known_form(cls, form: str) -> str:
        form, choices = form.strip().lower().replace("-", "_"), [AUTO, BY_TIME, *FORMS, TWO_STAGE]
        if form not in choices:
            raise ValueError(suggest(form, choices))
        return form
