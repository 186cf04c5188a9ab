"""The images of a case, measured. The imaging libraries load only when they are needed."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phm.cases.case import MAX_IMAGES, MAX_STRAIN, MIN_STRAIN, Reading, StrainReading
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Indicator
from phm.indicators.results import ImageUsed
from phm.measuring.settings import ImageSettings
from phm.measuring.strain_settings import StrainSettings

# Beyond this the two see different ends of the size distribution, and their ratio is biased.
MAX_MAGNIFICATION_RATIO = 1.45
MAX_GAUGE_RATIO = 1.5  # bands that differ more read different shears where it varies with height
OVERLAY_PX = 1000
BASELINE = "baseline"


@dataclass
class Measurer:
    """`overlays` are JPEGs in the order of `images`, if `draws`."""

    folder: Path
    notes: Notes
    draws: bool = False
    images: list[ImageUsed] = field(default_factory=list)
    overlays: list[bytes] = field(default_factory=list)
    gauges: list[int] = field(default_factory=list)

    def fields(self, reading: Reading, name: Indicator, stage: str) -> list[ImageUsed]:
        from image_tools.overlay import as_jpeg
        from phm.measuring.paths import find_images
        from phm.measuring.single import measure_image

        paths = {
            (path, group.roi): group
            for group in reading.groups
            for pattern in group.images or ()
            for path in find_images(pattern, self.folder)
        }
        if len(paths) > MAX_IMAGES:
            raise PhmError("too_large", f"{stage}, {name}: {len(paths):,} images is over the limit of {MAX_IMAGES:,}")
        found: dict[object, ImageUsed] = {}
        for (path, roi), group in paths.items():
            settings = group.model_dump(include=set(ImageSettings.model_fields), exclude_defaults=True)
            measured = measure_image(path, name, group, self.folder)
            result = measured.result
            if twin := found.get(key := (result.sha256, roi)):
                self.notes.warn("duplicate_image", f"{result.file} is a copy of {twin.file} and counts once.")
                continue
            for warning in result.warnings:
                self.notes.warn(warning.code, f"{result.file}: {warning.message}.")
            shared = result.model_dump(include=set(ImageUsed.model_fields))
            found[key] = ImageUsed(**shared, stage=stage, settings=settings, needs_review=result.needs_review)
            if self.draws:
                self.overlays.append(as_jpeg(measured.overlay(), OVERLAY_PX))
        self.images += found.values()
        if len(found) == 1:
            self.notes.assume(
                "A reading from one image has no field-to-field scatter in its error. Three or more give it."
            )
        return list(found.values())

    def pair(self, reading: StrainReading, stage: str) -> ImageUsed:
        from image_tools.overlay import as_jpeg
        from phm.core.files import locate
        from phm.measuring.image_pairs import measure_strain

        paths = (locate(name or "", self.folder) for name in (reading.reference, reading.deformed))
        measured = measure_strain(next(paths), next(paths), reading, self.folder)
        result = measured.result
        if not MIN_STRAIN <= result.value <= MAX_STRAIN or any(each.code == "within_noise" for each in result.warnings):
            raise PhmError(
                "no_strain",
                f"{result.file}: a strain of {result.value:.2g} ± {result.se:.1g} gives no life. The two images "
                "must show the joint at the two ends of its cycle",
            )
        for warning in result.warnings:
            self.notes.warn(warning.code, f"{result.file}: {warning.message}.")
        self.gauges.append(result.gauge_px)
        if max(self.gauges) > MAX_GAUGE_RATIO * min(self.gauges):
            message = "The strains were read in bands of unlike depth, which can look like growth or hide it."
            self.notes.warn("needs_review", f"{message} Give every pair the same depth of band (`gauge`).")
        self.images.append(
            ImageUsed(
                **result.model_dump(include={"value", "se", "file", "sha256", "reference", "reference_sha256"}),
                indicator="strain",
                stage=stage,
                um_per_px=None,
                scale_source=None,
                method="correlation",
                method_sha256=result.mask_sha256,
                settings=reading.model_dump(include=set(StrainSettings.model_fields), exclude_defaults=True),
                needs_review=result.needs_review,
            )
        )
        if self.draws:
            self.overlays.append(as_jpeg(measured.overlay(), OVERLAY_PX))
        return self.images[-1]


def compare_images(images: list[ImageUsed], notes: Notes) -> None:
    """Warn where a baseline and an inspection were not measured alike."""
    for before in (image for image in images if image.stage == BASELINE):
        for after in (image for image in images if image.stage != BASELINE and image.indicator == before.indicator):
            if (before.sha256, before.reference_sha256) == (
                after.sha256,
                after.reference_sha256,
            ) and before.settings == after.settings:
                notes.warn("needs_review", f"{after.file} serves as both baseline and inspection.")
    masks = {(image.method_sha256, image.sha256) for image in images if image.method == "mask"}
    if len({mask for mask, _ in masks}) < len(masks):
        notes.warn("needs_review", "One mask was used for different images. Give each its own.")
    recipes = {
        (image.method, image.method == "model" and image.method_sha256, image.settings.get("min_size_um"))
        for image in images
        if image.indicator == "phase"
    }
    if len(recipes) > 1:
        notes.warn(
            "needs_review",
            "The Ag3Sn images were not all measured in one way: by rules, mask or model, and down to the same size. "
            "The difference looks like growth or hides it.",
        )
    scales = [
        np.median(found)
        for as_built in (True, False)
        if (found := [i.um_per_px or 0 for i in images if i.indicator == "phase" and (i.stage == BASELINE) == as_built])
    ]
    if len(scales) == 2 and max(scales) > MAX_MAGNIFICATION_RATIO * min(scales):
        notes.warn(
            "magnification_differs",
            f"The Ag3Sn baseline has {scales[0]:.3g} µm per pixel and the inspection {scales[1]:.3g}. The coarser "
            "misses more small particles, which looks like growth or hides it. Use one magnification.",
        )
