"""The thickness of the intermetallic layer between solder and pad, which grows by diffusion."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from models.arrays import FloatArray
from models.evidence import Series
from phm.calibration import DEFAULT, builtin
from phm.calibration.alloys import pad_of
from phm.core.notes import Notes
from phm.duty.growth_laws import TYPICAL_IMC_UM, Law
from phm.duty.heat_and_fatigue import Duty
from phm.duty.service_history import ServiceHistory
from phm.indicators.base import Observations
from phm.indicators.size import SCALE_COLUMNS, SizeIndicator
from phm.measuring.method import Frame
from phm.measuring.results import Interface, LayerMeasurement, Profile
from phm.measuring.settings import ImageSettings
from phm.measuring.size_method import Seen

if TYPE_CHECKING:
    from image_tools.basics import Mask
    from image_tools.layers import Layer
    from image_tools.layers.guided import Lesson
    from image_tools.learned.model import Segmenter

PROFILE_POINTS = 100
# Added to the standard deviation of ln growth on a pad for which no rate can be cited: a factor of five at 90 %.
OTHER_PAD_SD = 1.0
FAR_ABOVE_SD = 2.0
ORDINARY_SD = 2.3  # one joint in a hundred grows more
SPLITS = 93  # steps of a twentieth of a standard deviation
UNLIKE_LAWS = 2.0  # the factor in growth from which two laws are said to differ


class LayerThickness(SizeIndicator):
    """The whole layer's area over the length of a straight line fitted to its base."""

    name = "imc"
    label = "IMC thickness"
    description = "Mean thickness of the intermetallic layer"
    usual_relative_se = 0.05
    typical_um = TYPICAL_IMC_UM
    why_measure = "Measure the IMC thickness, which grows far more than Ag3Sn."
    column = "imc_um"
    spellings = ("imc", "imc thickness", "intermetallic", "intermetallic thickness", "thickness", "imc growth")
    forms = ("square_root", "parabolic", "cubic")
    diffusion_form = "square_root"
    grows_in_um = True
    result_model = LayerMeasurement
    csv_columns = (
        "unit",
        "min_um",
        "max_um",
        "roughness_um",
        "cu3sn_um",
        "cu6sn5_um",
        "length_um",
        "tilt_deg",
        *SCALE_COLUMNS,
    )
    guide = "calipers"
    how_to_guide = (
        "If you can see the layer, draw two or three lines across it, from edge to edge "
        "(--caliper X1,Y1,X2,Y2, or calipers in a case)"
    )
    own_settings = ("calipers", "interface")

    def by_rules(self, frame: Frame, settings: ImageSettings) -> Seen:
        from image_tools.layers import measure_layers

        return Seen(measure_layers(frame.pixels, frame.um_per_px, frame.colour))

    def learn(self, frame: Frame, settings: ImageSettings) -> tuple["Lesson", Seen]:
        from image_tools.layers.guided import measure_with_calipers

        calipers = np.reshape(frame.local(settings.guide_points), (-1, 4)).tolist()
        found = measure_with_calipers(frame.pixels, frame.um_per_px, calipers, frame.colour)
        return found.lesson, Seen(found.layers, found.meant)

    def by_lesson(self, lesson: "Lesson", frame: Frame, settings: ImageSettings) -> Seen:
        from image_tools.layers.guided import measure_as_taught

        found = measure_as_taught(lesson, frame.pixels, frame.um_per_px, frame.colour)
        return Seen(found.layers, found.meant)

    def by_brush(self, found: "Layer | None", mask: "Mask", um_per_px: float, settings: ImageSettings) -> "Layer":
        from image_tools.layers.guided import corrected_layer

        return corrected_layer(found, mask, um_per_px)

    def by_mask(self, mask: "Mask", um_per_px: float, settings: ImageSettings) -> "Layer":
        from image_tools.layers import layer_from_mask

        return layer_from_mask(mask, um_per_px)

    def by_model(self, model: "Segmenter", frame: Frame, settings: ImageSettings) -> "Layer":
        from image_tools.learned.apply import measure_trained_layer

        return measure_trained_layer(model, frame.pixels, frame.um_per_px)

    def masks(self, found: "Layer") -> "tuple[Mask, ...]":
        return (found.mask,) if found.cu3sn_mask is None else (found.mask, found.cu3sn_mask)

    def details(self, each: Sequence["Layer"], meant: int) -> dict[str, Any]:
        found = each[meant]
        points = min(PROFILE_POINTS, len(found.position_um))
        position, thickness = (
            [round(float(part.mean()), 5) for part in np.array_split(values, points)]
            for values in (found.position_um, found.thickness_um)
        )
        return {
            "min_um": found.thickness_um.min(),
            "max_um": found.thickness_um.max(),
            "roughness_um": found.roughness_um,
            "length_um": found.position_um[-1],
            "tilt_deg": found.tilt_deg,
            "cu3sn_um": found.cu3sn_um,
            "cu6sn5_um": None if found.cu3sn_um is None else found.value - found.cu3sn_um,
            "profile": Profile(position_um=position, thickness_um=thickness),
            "interfaces": [Interface(value=layer.value, se=layer.se) for layer in each],
            "interface": meant + 1,
        }

    def weigh(self, seen: Observations, history: ServiceHistory, notes: Notes) -> tuple[Observations, ServiceHistory]:
        seen, history = super().weigh(seen, history, notes)
        pad, tested = pad_of(history.finish), pad_of(history.chosen.calibration.finish)
        if other_pad := bool(pad and tested and pad != tested):
            extra_sd = {**history.joint.extra_sd, self.name: OTHER_PAD_SD}
            history = replace(history, joint=replace(history.joint, extra_sd=extra_sd))
            notes.warn(
                "needs_review",
                f"The pad is {pad} ({history.finish}), and the calibration has a growth rate only on {tested}. IMC "
                "grows more slowly on nickel, so the layer says little about this joint. Rely on a logged age, or "
                "calibrate on this finish.",
            )
        if pad is None and history.logged_age is not None and history.candidates.revisable:
            notes.assume(
                "The pad's finish is not given (`finish`). It may be nickel, on which IMC grows slowly, so a thin "
                "layer is not taken as a sign that the joint ran cool."
            )
        if _laws_differ(seen.series(self.power), history, notes):
            history = replace(history, joint=replace(history.joint, rule="diffusion"))
        return replace(seen, lower_limit=pad is None or other_pad), history

    def why_so_low(self, history: ServiceHistory) -> str:
        return "" if history.finish else " A layer on nickel grows less: name the pad's finish (`finish`)."


INDICATOR = LayerThickness()


def _laws_differ(series: Series, history: ServiceHistory, notes: Notes) -> bool:
    """Whether diffusion explains IMC growth that the tabulated law cannot, at the logged age or within a life."""
    duty, tabulated = history.duty, history.duty.calibration.power_laws("cycling").get("imc")
    if duty.life is None or tabulated is None or tabulated.form != "tabulated":
        return False
    age = duty.life.cycles if history.logged_age is None else max(history.logged_age, 1.0)
    own = history.law("imc", series)
    if _excess_sd(series, own, age).min() < FAR_ABOVE_SD:
        return False
    diffusion = replace(history, duty=_by_diffusion(duty)).law("imc", series)
    unlike = diffusion.belief.damage(age) > UNLIKE_LAWS * own.belief.damage(age)
    if not (unlike & (_excess_sd(series, diffusion, age) < ORDINARY_SD)).any():
        return False
    name = history.chosen.calibration.name
    notes.warn(
        "needs_review",
        f"The two growth laws differ here. The IMC is far thicker than the tests behind {name} allow, but ordinary "
        "for growth by time at temperature, which other laboratories find. So it does not show that the joint is old. "
        + (
            "The figures here are by time at temperature."
            if duty.calibration.gives_way
            else f"Do not rely on the age given here: assess it again with the calibration {DEFAULT}."
        ),
    )
    return True


def _excess_sd(series: Series, law: Law, age: float | FloatArray) -> FloatArray:
    """By how many standard deviations the last reading lies above the law at this age."""
    # The law's scatter acts on the growth, and the noise on the size. The likeliest split between them counts.
    by_law = np.linspace(0, 2 * ORDINARY_SD, SPLITS)[:, None]
    expected = np.log1p(law.belief.damage(age) * np.exp(by_law * law.belief.ln_damage_sd(age)))
    by_noise = np.maximum(np.log(series.size[-1] / series.baseline) - expected, 0.0) / max(series.relative_se, 1e-4)
    return np.asarray(np.hypot(by_law, by_noise).min(0))


def _by_diffusion(duty: Duty) -> Duty:
    general = builtin(DEFAULT).calibration
    return replace(duty, spells=[replace(load, calibration=general) for load in duty.spells])
