"""The mean diameter of the Ag3Sn particles, which coarsen with heat."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from phm.core.notes import Notes
from phm.indicators.base import BASELINE
from phm.indicators.results import ImageUsed
from phm.indicators.size import SCALE_COLUMNS, SizeIndicator
from phm.measuring.method import Frame
from phm.measuring.results import Histogram, PhaseMeasurement
from phm.measuring.settings import ImageSettings
from phm.measuring.size_method import Seen

if TYPE_CHECKING:
    from image_tools.basics import Mask, Pixels
    from image_tools.learned.model import Segmenter
    from image_tools.particles import ParticleKind, Particles

HISTOGRAM_BINS = 12
# Beyond this, two magnifications see different ends of the size distribution, and their ratio is biased.
MAX_MAGNIFICATION_RATIO = 1.45


class ParticleSize(SizeIndicator):
    """The mean equivalent-circle diameter of the sections, corrected for particles that the frame cuts."""

    name = "phase"
    label = "Ag3Sn size"
    description = "Mean Ag3Sn particle diameter"
    usual_relative_se = 0.02
    needs_baseline = True  # it differs more between builds than it grows
    column = "phase_um"
    spellings = ("phase", "ag3sn", "ag3sn size", "phase size", "particle size", "particles", "diameter", "phase growth")
    forms = ("cubic", "quartic")
    diffusion_form = "constant_exponent"
    result_model = PhaseMeasurement
    csv_columns = ("unit", "count", "area_fraction", "d10_um", "d50_um", "d90_um", *SCALE_COLUMNS)
    guide = "examples"
    how_to_guide = "If you can see the particles, point to a few of them (--example X,Y, or examples in a case)"
    own_settings = ("examples", "particles", "min_size_um")

    def by_rules(self, frame: Frame, settings: ImageSettings) -> Seen:
        from image_tools.particles import measure_particles

        bright = settings.particles == "bright"
        return Seen(
            [measure_particles(_fullest(frame), frame.um_per_px, bright=bright, min_size_um=settings.min_size_um)]
        )

    def learn(self, frame: Frame, settings: ImageSettings) -> tuple["ParticleKind", None]:
        from image_tools.particles import learn_particles

        return learn_particles(_fullest(frame), frame.um_per_px, frame.local(settings.guide_points)), None

    def by_lesson(self, lesson: "ParticleKind", frame: Frame, settings: ImageSettings) -> Seen:
        from image_tools.particles import measure_particles

        return Seen(
            [measure_particles(_fullest(frame), frame.um_per_px, kind=lesson, min_size_um=settings.min_size_um)]
        )

    def by_brush(
        self, found: "Particles | None", mask: "Mask", um_per_px: float, settings: ImageSettings
    ) -> "Particles":
        corrected = self.by_mask(mask, um_per_px, settings)
        return corrected if found is None else replace(corrected, doubts=(*found.doubts, *corrected.doubts))

    def by_mask(self, mask: "Mask", um_per_px: float, settings: ImageSettings) -> "Particles":
        from image_tools.particles import particles_from_mask

        return particles_from_mask(mask, um_per_px, min_size_um=settings.min_size_um)

    def by_model(self, model: "Segmenter", frame: Frame, settings: ImageSettings) -> "Particles":
        from image_tools.learned.apply import measure_trained_particles

        return measure_trained_particles(model, frame.pixels, frame.um_per_px, min_size_um=settings.min_size_um)

    def details(self, each: Sequence["Particles"], meant: int) -> dict[str, Any]:
        found = each[meant]
        share, edges = np.histogram(found.diameters_um, HISTOGRAM_BINS, weights=found.weights)
        return {
            "count": len(found.diameters_um),
            "area_fraction": found.area_fraction,
            "d10_um": found.percentile(10),
            "d50_um": found.percentile(50),
            "d90_um": found.percentile(90),
            "distribution": Histogram(edges_um=edges.round(5).tolist(), share=share.round(5).tolist()),
        }

    def note_unlike(self, images: Sequence[ImageUsed], results: Sequence[Any], notes: Notes) -> None:
        recipes = {
            (image.method, image.method == "model" and image.method_sha256, image.settings.get("min_size_um"))
            for image in images
        }
        if len(recipes) > 1:
            notes.warn(
                "needs_review",
                "The Ag3Sn images were not all measured in one way, such as by masks, and down to the same "
                "size. The difference looks like growth or hides it.",
            )
        scales = [
            np.median(found)
            for as_built in (True, False)
            if (found := [image.um_per_px or 0 for image in images if (image.stage == BASELINE) == as_built])
        ]
        if len(scales) == 2 and max(scales) > MAX_MAGNIFICATION_RATIO * min(scales):
            notes.warn(
                "magnification_differs",
                f"The Ag3Sn baseline has {scales[0]:.3g} µm per pixel and the inspection {scales[1]:.3g}. The coarser "
                "misses more small particles, which looks like growth or hides it. Use one magnification.",
            )


INDICATOR = ParticleSize()


def _fullest(frame: Frame) -> "Pixels":
    """The frame in colour, if it has any."""
    return frame.pixels if frame.colour is None else frame.colour
