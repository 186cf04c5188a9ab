"""What a user can choose about a fit."""

from pydantic import Field, field_validator

from models.fitting.forms import FORMS
from phm.case import ImageSettings
from phm.schema import Input, suggest

AUTO, TWO_STAGE = "auto", "two_stage"


class FitOptions(Input):
    name: str = Field("fitted", min_length=1, max_length=200)
    form: str = AUTO
    indicator: str | None = Field(None, min_length=1, max_length=200)
    cycle_hours: float | None = Field(None, ge=1e-3, le=1e4)
    alloy: str = Field("the solder", max_length=200)
    finish: str = Field("not stated", max_length=200)
    solidus_c: float = Field(217.0, ge=30, le=1500, description="By default, that of SAC305")
    images: ImageSettings = ImageSettings()

    @field_validator("form")
    @classmethod
    def _known_form(cls, form: str) -> str:
        form, choices = form.strip().lower().replace("-", "_"), [AUTO, *FORMS, TWO_STAGE]
        if form not in choices:
            raise ValueError(suggest(form, choices))
        return form
