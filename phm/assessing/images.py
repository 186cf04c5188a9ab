"""The images of a case, measured."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phm.core.indicator_names import SIZES
from phm.core.notes import Notes
from phm.indicators import INDICATORS
from phm.indicators.base import BASELINE, AnyReading, Indicator
from phm.indicators.results import ImageUsed, Size
from phm.measuring.results import CRACK_SEEN, MEASUREMENT_DOUBTS

OVERLAY_PX = 1000


@dataclass
class Measurer:
    """Keeps what it measured. `results` and, if it `draws`, the JPEG `overlays` are in the order of `images`."""

    folder: Path
    notes: Notes
    draws: bool = False
    images: list[ImageUsed] = field(default_factory=list)
    results: list[Any] = field(default_factory=list)
    overlays: list[bytes] = field(default_factory=list)

    def fields(self, reading: AnyReading, indicator: Indicator, stage: str) -> list[Size]:
        """The values in each image or pair of a reading. A copy counts once."""
        from image_tools.overlay import as_jpeg  # the imaging libraries load only when they are needed

        found: dict[object, ImageUsed] = {}
        values: list[Size] = []
        for measured, settings in indicator.measure(reading, self.folder):
            result = measured.result
            if twin := found.get(key := (result.sha256, settings.get("roi"))):
                self.notes.warn("duplicate_image", f"{result.file} is a copy of {twin.file} and counts once.")
                continue
            record, accepted = indicator.record(result), bool(settings.pop("accepted", False))
            self._note_doubts(result, accepted)
            cracked = any(warning.code == CRACK_SEEN for warning in result.warnings)
            record |= {"accepted": accepted, "needs_review": cracked or (result.needs_review and not accepted)}
            found[key] = ImageUsed(**record | {"stage": stage, "settings": settings})
            values += indicator.values_in(result)
            self.results.append(result)
            if self.draws:
                self.overlays.append(as_jpeg(measured.overlay(), OVERLAY_PX))
        self.images += found.values()
        if len(found) == 1 and indicator.name in SIZES:
            self.notes.assume(
                "A reading from one image has no field-to-field scatter in its error. Three or more give it."
            )
        return values

    def _note_doubts(self, result: Any, accepted: bool) -> None:
        for warning in (*result.warnings, *getattr(result, "accepted_doubts", ())):
            if accepted and warning.code in MEASUREMENT_DOUBTS:
                self.notes.assume(f"The reading of {result.file} was accepted despite this doubt: {warning.message}.")
            else:
                self.notes.warn(warning.code, f"{result.file}: {warning.message}.")

    def compare(self) -> None:
        """Warn where a baseline and an inspection were not measured alike."""

        def source(image: ImageUsed) -> tuple[object, ...]:
            return image.indicator, image.sha256, image.reference_sha256, image.settings

        as_built = [source(image) for image in self.images if image.stage == BASELINE]
        for image in self.images:
            if image.stage != BASELINE and source(image) in as_built:
                self.notes.warn("needs_review", f"{image.file} serves as both baseline and inspection.")
        masks = {(image.method_sha256, image.sha256) for image in self.images if image.method == "mask"}
        if len({mask for mask, _ in masks}) < len(masks):
            self.notes.warn("needs_review", "One mask was used for different images. Give each its own.")
        for name, indicator in INDICATORS.items():
            if own := [index for index, image in enumerate(self.images) if image.indicator == name]:
                indicator.note_unlike([self.images[i] for i in own], [self.results[i] for i in own], self.notes)
