"""The laws of life against shear strain, from a user's strains and lives."""

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.assessing.conditions import Conditions
from phm.assessing.laws import growth_of, life_of
from phm.assessing.notes import Notes
from phm.calibration import Calibration, GrowthLaw, GrowthPoint, PowerLaw, StrainLaws
from phm.fitting.campaigns import CONDITION, Cycle
from phm.fitting.life import LifeOutcome

BORROWED_GROWTH_SD = 0.7  # another alloy's strain may grow three times as fast or as slowly
MIN_STRAIN_RANGE = 0.15  # in ln strain, for an exponent to be fitted
EXPONENT_RANGE = (-6.0, -0.3)  # outside it, life does not fall with strain as fatigue does


def strain_laws(rows: pd.DataFrame, lives: LifeOutcome | None, lender: Calibration, notes: Notes) -> StrainLaws:
    """Least squares on logarithms, over the conditions that have both (Mirza, Eq. 7.3 and 7.4)."""
    published = lender.strain
    assert published is not None
    known = rows[:0].assign(life=0.0)
    if lives is not None:
        tested = lives.table.frame.groupby(CONDITION)[["failed"]].any().reset_index()
        tested["life"] = [each.cycles for each in lives.summary.conditions]
        known = rows.merge(tested[tested.failed], on=CONDITION)
    means = known.groupby([*CONDITION, "exposure"], as_index=False)[["size", "life"]].mean()
    built, alive = means[means.exposure == 0], means[means.exposure < means.life]
    if built.empty:
        message = (
            f"No condition has both an as-built strain and a failure, so the strain laws are those of {lender.name}."
        )
        notes.warn("strain_borrowed", message)
        return published
    life, scatter = _power_law(built["size"].to_numpy(), built.life.to_numpy(), published.life, "life", notes)
    left = (alive.life - alive.exposure).to_numpy()
    remaining, _ = _power_law(alive["size"].to_numpy(), left, published.remaining, "remaining life", notes)
    return StrainLaws(
        source=f"Fitted to the strains and lives of {len(built)} conditions",
        life=life,
        remaining=remaining,
        # A few conditions say little of the scatter, so it is never taken as less than the published laws'.
        life_sd=min(max(scatter, published.life_sd), 2.0),
        tested_strain=(means["size"].min(), means["size"].max()),
    )


def borrowed_growth(cycle: Cycle, lender: Calibration) -> GrowthLaw:
    """The lender's growth of strain, restated for another test cycle."""
    law, known = lender.laws("cycling")["strain"], life_of(lender)
    temp_c = np.array([point.temp_c for point in law.points])
    ratios = np.full(len(temp_c), cycle.swing_c / known.swing_c), cycle.hours / known.cycle_hours
    growth = growth_of(law, Conditions("cycling", temp_c, *ratios))
    constants = zip(temp_c, growth.coefficient, growth.exponent, strict=True)
    points = [GrowthPoint(temp_c=t, coefficient=a, exponent=b) for t, a, b in constants]
    return law.model_copy(update={"points": points, "borrowed": True, "level_sd": BORROWED_GROWTH_SD})


def _power_law(
    strain: FloatArray, cycles: FloatArray, published: PowerLaw, what: str, notes: Notes
) -> tuple[PowerLaw, float]:
    x, y = np.log(strain), np.log(cycles)
    exponent = float(np.polyfit(x, y, 1)[0]) if len(x) and np.ptp(x) >= MIN_STRAIN_RANGE else np.nan
    if not EXPONENT_RANGE[0] <= exponent <= EXPONENT_RANGE[1]:
        exponent = published.exponent
        notes.warn("strain_borrowed", f"The tests give no exponent of strain for {what}; the published one was kept.")
    residual = y - exponent * x
    scatter = float(np.sqrt(((residual - residual.mean()) ** 2).sum() / max(len(x) - 2, 1)))
    return PowerLaw(coefficient=np.exp(residual.mean()), exponent=exponent), scatter
