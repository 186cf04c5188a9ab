"""A case's readings as numbers: images measured, fields pooled, baselines matched."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from image_tools.pooling import pool
from models.evidence import Series
from models.growth import DAMAGE_POWER
from phm.assessing.notes import Notes
from phm.case import MAX_IMAGES, Case, ImageSettings, Reading
from phm.errors import PhmError
from phm.result import ImageUsed, Size, TimedSize
from phm.schema import INDICATORS, LABEL, Indicator

# What one field typically gives, for a number that comes without its error.
DEFAULT_RELATIVE_SE = {"phase": 0.02, "imc": 0.05}
# Beyond this the two see different ends of the size distribution, and their ratio is biased.
MAX_MAGNIFICATION_RATIO = 1.45
OVERLAY_PX = 1000
BASELINE = "baseline"

WhyNot = Callable[[Indicator], str | None]


@dataclass(frozen=True)
class History:
    """One indicator's baseline and its readings, oldest first."""

    baseline: Size
    readings: list[TimedSize]

    def series(self, indicator: Indicator) -> Series:
        elapsed, size, se = np.array([(r.elapsed, r.value, r.se) for r in self.readings]).T
        return Series(self.baseline.value, self.baseline.se, elapsed, size, se, DAMAGE_POWER[indicator])


@dataclass
class Evidence:
    """All that was measured. `overlays` are JPEGs in the order of `images`, if they were asked for."""

    histories: dict[Indicator, History] = field(default_factory=dict)
    images: list[ImageUsed] = field(default_factory=list)
    overlays: list[bytes] = field(default_factory=list)


@dataclass
class Gatherer:
    """Measures a case's readings, and keeps the `evidence` of the images."""

    case: Case
    notes: Notes
    overlays: bool = False
    evidence: Evidence = field(default_factory=Evidence)

    def baseline(self, name: Indicator) -> Size | None:
        reading = getattr(self.case.baseline, name)
        return None if reading is None else self._size(reading, name, BASELINE)

    def readings(self, name: Indicator) -> list[TimedSize]:
        """Oldest first. Those of one time are pooled."""
        by_time: dict[float, list[Size]] = {}
        for number, (inspection, elapsed) in enumerate(zip(self.case.inspections, self.case.elapsed, strict=True), 1):
            if (reading := getattr(inspection, name)) is not None:
                by_time.setdefault(elapsed, []).append(self._size(reading, name, f"inspection {number}"))
        return [TimedSize(elapsed=time, **_pooled(by_time[time]).model_dump()) for time in sorted(by_time)]

    def _size(self, reading: Reading, name: Indicator, stage: str) -> Size:
        return _size(self.case, reading, name, stage, self.evidence, self.notes, self.overlays)


def gather(case: Case, why_not: WhyNot, notes: Notes, overlays: bool) -> Evidence:
    """Measure and pool each indicator that has a law, a baseline and a reading."""
    gatherer = Gatherer(case, notes, overlays)
    for name in _usable(case, why_not, notes):
        if (baseline := gatherer.baseline(name)) is not None:
            gatherer.evidence.histories[name] = History(baseline, gatherer.readings(name))
    _compare_images(gatherer.evidence.images, notes)
    return gatherer.evidence


def _usable(case: Case, why_not: WhyNot, notes: Notes) -> list[Indicator]:
    measured = [name for name in INDICATORS if any(getattr(each, name) for each in case.inspections)]
    faults: dict[Indicator, PhmError] = {}
    for name in measured:
        if message := why_not(name):
            faults[name] = PhmError("not_calibrated", message)
        elif getattr(case.baseline, name) is None:
            message = (
                f"There is no as-built baseline for {name}, and damage is growth from it. Section an unused joint "
                f'of the same build and add it under [baseline] as {name} = {{ images = ["as-built/*.tif"] }}, '
                f"or enter its {LABEL[name]} in µm as {name} = {{ value = ..., se = ... }}."
            )
            faults[name] = PhmError("missing_baseline", message)
    if len(faults) == len(measured):
        raise faults[measured[-1]]  # IMC is the more sensitive, and so the one to ask for
    for name, fault in faults.items():
        notes.warn(fault.code, f"The {LABEL[name]} was not used. {fault.message}")
    return [name for name in measured if name not in faults]


def _size(
    case: Case, reading: Reading, name: Indicator, stage: str, evidence: Evidence, notes: Notes, overlays: bool
) -> Size:
    if reading.value is not None:
        if reading.se is None:
            share = DEFAULT_RELATIVE_SE[name]
            notes.assume(f"Where the {LABEL[name]} has no standard error, it is taken as {100 * share:g} %.")
            return Size(value=reading.value, se=share * reading.value)
        return Size(value=reading.value, se=reading.se)

    # Imported here so that a case of numbers does not wait for the imaging libraries.
    from image_tools.overlay import as_jpeg
    from phm.measuring.paths import find_images
    from phm.measuring.single import measure_image

    paths = list(dict.fromkeys(path for pattern in reading.images or () for path in find_images(pattern, case.folder)))
    if len(paths) > MAX_IMAGES:
        raise PhmError("too_large", f"{stage}, {name}: {len(paths):,} images is over the limit of {MAX_IMAGES:,}")
    settings = reading.model_dump(include=set(ImageSettings.model_fields), exclude_defaults=True)
    fields: dict[str, ImageUsed] = {}
    for path in paths:
        measured = measure_image(path, name, reading, case.folder)
        result = measured.result
        if result.sha256 in fields:
            notes.warn("duplicate_image", f"{result.file} is a copy of {fields[result.sha256].file} and counts once.")
            continue
        for warning in result.warnings:
            notes.warn(warning.code, f"{result.file}: {warning.message}.")
        shared = result.model_dump(include=set(ImageUsed.model_fields))
        fields[result.sha256] = ImageUsed(**shared, stage=stage, settings=settings, needs_review=result.needs_review)
        if overlays:
            evidence.overlays.append(as_jpeg(measured.overlay(), OVERLAY_PX))
    evidence.images += fields.values()
    if len(fields) == 1:
        notes.assume("A reading from one image has no field-to-field scatter in its error. Three or more give it.")
    return _pooled(list(fields.values()))


def _pooled(sizes: list[Size]) -> Size:
    value, se = pool([size.value for size in sizes], [size.se for size in sizes])
    return Size(value=value, se=se)


def _compare_images(images: list[ImageUsed], notes: Notes) -> None:
    for before in (image for image in images if image.stage == BASELINE):
        for after in (image for image in images if image.stage != BASELINE and image.indicator == before.indicator):
            if before.sha256 == after.sha256 and before.settings == after.settings:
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
            "The Ag3Sn images were not all measured in one way (rules, mask or model, and min_size_um). "
            "The difference looks like growth or hides it.",
        )
    scales = [
        np.median(found)
        for as_built in (True, False)
        if (found := [i.um_per_px for i in images if i.indicator == "phase" and (i.stage == BASELINE) == as_built])
    ]
    if len(scales) == 2 and max(scales) > MAX_MAGNIFICATION_RATIO * min(scales):
        notes.warn(
            "magnification_differs",
            f"The Ag3Sn baseline has {scales[0]:.3g} µm per pixel and the inspection {scales[1]:.3g}. The coarser "
            "misses more small particles, which looks like growth or hides it. Use one magnification.",
        )
