"""`phm.measure`: one indicator on one image, or on one pair."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from image_tools.overlay import as_png
from phm.core.errors import PhmError
from phm.core.files import write_file
from phm.core.schema import suggest
from phm.indicators import INDICATORS, indicator_named
from phm.indicators.base import Indicator, Measured
from phm.library.arguments import ImageLike, as_image, checked, options_as, require_known
from phm.library.results import Result, Writers, as_frame
from phm.library.scratch_files import ScratchFiles
from phm.measuring.method import ImageMethod
from phm.measuring.single import measure_image
from phm.measuring.strain_settings import StrainSettings

if TYPE_CHECKING:
    import pandas as pd

    from phm.measuring.image_pairs import MeasuredStrain
    from phm.report.plotting import NewAxes
    from phm.report.wording import Block


class MeasurementResult(Result):
    """A measurement, with the fields of `phm measure --json`. A size is in µm, and a crack a share of the width."""

    def __init__(self, indicator: Indicator, found: Measured) -> None:
        self._label, self._unit, self._columns = indicator.label, indicator.unit_text, indicator.csv_columns
        self.found = found

    @property
    def needs_review(self) -> bool:
        """Whether the overlay should be checked before the value is used."""
        return bool(self.found.result.needs_review)

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm measure --json` prints them."""
        return dict(self.found.result.model_dump(mode="json"))

    def to_frame(self) -> "pd.DataFrame":
        """One row, with the numbers that `phm measure --csv` writes. `pandas.concat` joins those of many images."""
        fields = self.to_dict()
        names = ("file", "value", "se", *(name for name in self._columns if name in fields))
        return as_frame([{name: fields[name] for name in names} | {"needs_review": self.needs_review}])

    def _title(self) -> str:
        return f"{self.file}: {self._label} {self.value:.4g} ± {self.se:.2g}{self._unit}."

    def _blocks(self) -> "list[Block]":
        from phm.report.wording import measurement_table

        return [measurement_table(self.found.result)]

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.measurement import draw_measurement

        draw_measurement(self.found, new_axes)

    def _writers(self) -> Writers:
        return {".png": lambda path: write_file(path, as_png(self.found.overlay()))}


class StrainResult(MeasurementResult):
    """A measured shear strain, with the fields of `phm measure strain --json`."""

    found: "MeasuredStrain"

    def _writers(self) -> Writers:
        from phm.measuring.field_table import write_field

        return super()._writers() | {".csv": lambda path: write_field(path, self.found.field, self.found.strains)}


class _PairOptions(StrainSettings):
    threads: int | None = Field(None, ge=1, le=256)
    page: int | None = Field(None, ge=1, description="Of the deformed image")


@checked
def measure(indicator: str, image: "ImageLike | tuple[ImageLike, ImageLike]", **settings: Any) -> MeasurementResult:
    """Measure the Ag3Sn size (`phase`), IMC thickness (`imc`), `crack` or shear `strain`, with its standard error.

    Parameters
    ----------
    indicator
        "phase", "imc", "crack" or "strain".
    image
        A file or an array of pixels. A strain takes the pair `(cold, hot)`, or the cold image with `deformed=`.
    **settings
        Those of `phm measure`, such as `um_per_px`, `roi`, `calipers` and `mask`. An array holds no scale, so a size
        needs `um_per_px` or `scale_bar_um`. A mask may be an array too.
    """
    kind = indicator_named(indicator) if isinstance(indicator, str) else None
    if kind is None:
        hint = suggest(str(indicator), list(INDICATORS))
        raise PhmError("invalid_option", f"no indicator is named {str(indicator)[:40]!r}; {hint}")
    if not kind.from_images:
        raise PhmError("invalid_option", f"the {kind.label} is not measured on images; give it in a case as a number")
    with ScratchFiles() as scratch:
        if not isinstance(kind, ImageMethod):
            return StrainResult(kind, _measure_pair(image, settings, scratch))
        require_known(settings, kind.settings_model.model_fields, f"measure {kind.name}")
        given = options_as(kind.settings_model, **scratch.named(settings))
        found = measure_image(as_image(image, "image"), kind, given)
        return MeasurementResult(kind, replace(found, result=scratch.hidden(found.result)))


def _measure_pair(images: Any, settings: dict[str, Any], scratch: ScratchFiles) -> "MeasuredStrain":
    from phm.measuring.image_pairs import StrainMeter

    require_known(settings, ("deformed", *_PairOptions.model_fields), "measure strain")
    is_pair = isinstance(images, list | tuple) or (isinstance(images, np.ndarray) and images.shape[:-2] == (2,))
    deformed = settings.pop("deformed", None)
    pair = [*(images if is_pair else [images]), *([] if deformed is None else [deformed])]
    if len(pair) != 2:
        message = "a strain is measured between two images: give (cold, hot), or the cold one and deformed=hot"
        raise PhmError("invalid_option", message)
    cold, hot = as_image(pair[0], "the cold image"), as_image(pair[1], "the hot image")
    given = options_as(_PairOptions, **scratch.named(settings))
    return StrainMeter(cold, given, threads=given.threads).measure(hot, given.page)
