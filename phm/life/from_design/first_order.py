"""The mismatch strains of a leadless package, and Engelmaier's and Steinberg's lives, as Levin applies them."""

from typing import Any

from pydantic import Field

from models.design import mismatch
from models.lifedata.distribution import Distribution
from models.lifedata.families import WEIBULL
from phm.calibration.constants import MPA_PER_PSI, check_alloy, levin_sd, published
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.life.answers import LifeResult, Result, answers_of, darveaux_sd, noted, save
from phm.life.from_design.design import Design, note_sizes

MIN_DWELL_MINUTES = 5.0  # a judgement: test standards dwell longer, and a shorter dwell cannot relax the joint
MIN_PEAK_C = 25.0  # a judgement too: test standards dwell hotter, and a colder joint creeps too slowly to relax
_CTES = "package.cte_ppm", "board.cte_ppm"


class StrainResult(Result):
    """The shear strain ranges that the mismatch of thermal expansion imposes on the furthest joint."""

    global_strain: float = Field(description="Engineering shear strain range, package against board")
    local_strain: float | None = Field(description="Solder against both; null without the joint's CTE and size")
    elastic_stress_mpa: float | None = Field(description="Of the global strain, if the solder did not yield")


class EngelmaierResult(LifeResult):
    """Engelmaier's life in cycles, with the shear strain range and fatigue ductility exponent behind it."""

    median_life: float
    strain_range: float
    exponent: float


class SteinbergResult(LifeResult):
    """Steinberg's life in cycles, with the force and the shear stresses behind it."""

    median_life: float
    force_n: float
    mean_stress_mpa: float
    corner_stress_mpa: float


def strain(design: Design, notes: Notes) -> StrainResult:
    """The global and local shear strain ranges of the furthest joint. They are upper limits: only the solder yields."""
    package, board, distance, height = design.need(*_CTES, "package.dnp_mm", "joint.height_mm")
    joint, swing, local = design.joint, design.cycle.swing_c, None
    whole = float(mismatch.global_shear_strain(distance, board - package, swing, height))
    if joint.cte_ppm is not None and joint.half_diagonal_mm is not None:
        local = float(mismatch.local_shear_strain(joint.half_diagonal_mm, joint.cte_ppm, package, board, swing, height))
    notes.assume("The solder takes up all of the mismatch, so these strains are upper limits.")
    stress = joint.shear_modulus_mpa and joint.shear_modulus_mpa * whole
    return StrainResult(global_strain=whole, local_strain=local, elastic_stress_mpa=stress, **noted(notes))


def engelmaier(design: Design, notes: Notes) -> EngelmaierResult:
    """The life in cycles of a stiff leadless package, by Engelmaier's strain-range model."""
    *_, distance, height, dwell = design.need(*_CTES, "package.dnp_mm", "joint.height_mm", "cycle.dwell_minutes")
    levin, cycle = published("levin"), design.cycle
    whole = float(mismatch.global_shear_strain(distance, _mismatch(design), cycle.swing_c, height))
    dwell = (dwell + (cycle.cold_dwell_minutes or dwell)) / 2
    exponent = float(mismatch.engelmaier_exponent(cycle.mean_c, dwell, **levin["engelmaier"]))
    median = float(mismatch.engelmaier_life(design.engelmaier.factor * whole, exponent, levin["ductility"]))
    notes.assume("The package is stiff and leadless, and each dwell relaxes the joint fully.")
    if dwell < MIN_DWELL_MINUTES or cycle.t_max_c < MIN_PEAK_C:
        notes.warn("extrapolated", "So short or cold a dwell cannot relax the joint, as the model takes it to.")
    if whole < levin["elastic_strain"]:
        notes.warn("extrapolated", f"A strain of {100 * whole:.2g} % is largely elastic, and the model is for plastic.")
    fields = _life(design, "engelmaier", median, notes)
    return EngelmaierResult(median_life=median, strain_range=whole, exponent=exponent, **fields)


def steinberg(design: Design, notes: Notes) -> SteinbergResult:
    """The life in cycles of a square leadless package, from Steinberg's corner stress and S-N line."""
    moduli = "package.modulus_mpa", "board.modulus_mpa", "joint.shear_modulus_mpa"
    *_, half, height, package, board, solder = design.need(*_CTES, "steinberg", "joint.height_mm", *moduli)
    stiffness = package * half.package_area_mm2, board * half.board_area_mm2, solder * half.solder_area_mm2
    force = mismatch.steinberg_force(half.mean_distance_mm, _mismatch(design), design.cycle.swing_c, height, *stiffness)
    mean, line = force / half.solder_area_mm2, published("levin")["steinberg"]
    corner = mismatch.steinberg_corner_stress(mean, half.edge_distance_mm, half.mean_distance_mm)
    median = float(mismatch.steinberg_life(corner, line["cycles"], line["stress_psi"] * MPA_PER_PSI, line["exponent"]))
    notes.assume("The package is square and leadless, and the cycle quick: the model has no creep.")
    if median > line["cycles"]:
        notes.warn("extrapolated", f"The life is beyond the S-N line's one stated point, {line['cycles']:,} cycles.")
    fields = _life(design, "steinberg", median, notes)
    return SteinbergResult(median_life=median, force_n=force, mean_stress_mpa=mean, corner_stress_mpa=corner, **fields)


def _mismatch(design: Design) -> float:
    package, board = design.need(*_CTES)
    if package == board:
        raise PhmError("out_of_range", "package and board expand alike, so this model has no strain and gives no life")
    return float(board - package)


def _life(design: Design, model: str, median: float, notes: Notes) -> dict[str, Any]:
    levin, title = published("levin"), model.capitalize()
    design.require_solid(levin["melts_c"])
    note_sizes(notes, height_mm=design.joint.height_mm, dnp_mm=design.package.dnp_mm)
    sd, shape = levin_sd(model), design.shape or levin["shape"]
    if not check_alloy(title, levin["alloys"], design.alloy, notes):
        sd = max(sd, darveaux_sd("mismatch"))
    if design.shape is None:
        notes.assume(f"The Weibull shape is {shape:g}, Engelmaier's figure for leadless joints.")
    notes.assume("The doubt is how far this model was from Levin's ten tests of a QFN, or more if the alloy differs.")
    if median < 1:
        raise PhmError("out_of_range", f"{title} gives {median:.2g} cycles, which is no fatigue life; check the units")
    curve, source = Distribution.through(WEIBULL, median, 1 / shape, 0.5), f"{title}'s model, as Levin applies it"
    life = save(
        "weibull",
        curve,
        design.cycle.cycled(),
        notes,
        scale_sd=sd,
        name=design.name or "design",
        source=source,
        alloy=design.alloy or levin["alloys"][0],
    )
    return answers_of(life, design, notes)
