"""Carrying a tested life to another design or cycle, by the ratio of their simulated lives."""

import math
from typing import Any

from models.lifedata.ranks import median_rank
from phm.calibration.alloys import unlike_alloys
from phm.calibration.constants import published
from phm.calibration.saved_life import SavedLife
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.life.answers import answers_of, darveaux_sd, factor_sd, inherit, save, stretched
from phm.life.from_design.design import Design
from phm.life.from_design.energy import EnergyResult
from phm.life.simulated.method import Method

SAME_C = 3.0  # between the life's temperatures and the tested design's
SAME_HOURS = 0.25  # the same for the cycle's length, in its logarithm
# Factors within which the carried life holds nine times in ten, beyond Darveaux's own for relative predictions.
OTHER_PACE_FACTOR = 2.0  # from his half-hour cycle to his twelve-hour one, such models miss by 1.5 to 1.7 times
PACE_RATIOS = (6.0, 24.0)  # between which that factor holds. It is less for a smaller change, and more for a larger
OTHER_BUILD_FACTOR = 2.5  # between his four assemblies
LEAD_FREE_FACTOR = 2.0  # for each unit of ln energy: between Mirza's hot and cold cycles, it misses by that


def require_tested(design: Design, anchor: Design, life: SavedLife) -> None:
    """Refuse a life that is not the tested design's, and a change of solder."""
    if unlike_alloys(design.alloy or "", anchor.alloy or "") or unlike_alloys(anchor.alloy or "", life.alloy or ""):
        raise PhmError("invalid_design", "the design, the anchor and its life must be of one solder")
    for name in ("t_min_c", "t_max_c"):
        if (own := getattr(life, name)) is not None and abs(own - getattr(anchor.cycle, name)) > SAME_C:
            message = f"the anchor's life is for {name} = {own:g}, but its design has {getattr(anchor.cycle, name):g}"
            raise PhmError("invalid_design", f"{message}; give the anchor the cycle of its test")


def carried(
    design: Design,
    anchor: Design,
    life: SavedLife,
    own: EnergyResult,
    tested: EnergyResult,
    method: Method,
    notes: Notes,
) -> dict[str, Any]:
    """The fields of `own` that change once its life is scaled by what the anchor's test showed."""
    if own.life is None or own.joint is None or tested.life is None:
        raise ValueError("both simulations must have given a life")
    ratio = own.life.characteristic_life / tested.life.characteristic_life
    inherit(life, notes)
    hours = design.cycle.hours or 1.0, anchor.cycle.hours or 1.0
    if life.cycle_hours and abs(math.log(life.cycle_hours / hours[1])) > SAME_HOURS:
        notes.warn(
            "needs_review",
            f"The anchor's life is for cycles of {life.cycle_hours:g} h, and its design's take {hours[1]:.3g} h.",
        )
    pace, change = abs(math.log(hours[0] / hours[1])), abs(math.log(own.energy_mpa / tested.energy_mpa))
    pace = max(min(pace / math.log(PACE_RATIOS[0]), 1.0), pace / math.log(PACE_RATIOS[1]))
    factors = (
        OTHER_PACE_FACTOR**pace,
        OTHER_BUILD_FACTOR if _build(design) != _build(anchor) else 1.0,
        1.0 if method.tin_lead else LEAD_FREE_FACTOR**change,
    )
    spread = published("energy")["darveaux"]["exponent_spread"] * change
    sd = math.hypot(darveaux_sd("relative"), spread, *map(factor_sd, factors))
    notes.assume(
        f"The life is {ratio:.3g} times the anchor's, by their energies of {own.energy_mpa:.3g} and "
        f"{tested.energy_mpa:.3g} MPa. That ratio is good to a factor of "
        f"{math.exp(sd / factor_sd(math.e)):.2g} nine times in ten."
    )
    curve, total = stretched(life, ratio), math.hypot(life.scale_sd, sd)
    kept = {
        "shape_sd": life.shape_sd,
        "correlation": life.correlation * life.scale_sd / total,
        "widening": life.widening,
    }
    labels = {"name": design.name or "design", "source": f"{life.name} ({life.source}), carried by simulation"}
    saved = save(
        life.distribution, curve, design.cycle.cycled(), notes, scale_sd=total, alloy=own.life.alloy, **kept, **labels
    )
    scale = saved.characteristic_life / own.life.characteristic_life
    joint = {
        name: None if value is None or name == "growth_exponent" else value * scale ** (-1 if "growth" in name else 1)
        for name, value in own.joint
    }
    anchored = {"energy_mpa": tested.energy_mpa, "characteristic_life": life.characteristic_life, "life_ratio": ratio}
    first = float(curve.quantile(median_rank(1.0, method.how.sample_size)))
    return {"joint": joint, "first_failure": first, "anchor": anchored} | answers_of(saved, design, notes)


def _build(design: Design) -> dict[str, Any]:
    return design.model_dump(include={"package": {"layers"}, "board": True, "joint": True})
