"""The laws of life against shear strain, from a user's strains and lives."""

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.calibration import Calibration, GrowthLaw, GrowthPoint, PowerLaw, StrainLaws
from phm.core.notes import Notes
from phm.core.schema import Notice
from phm.duty.conditions import Conditions
from phm.duty.power_laws import power_growth
from phm.fitting.campaigns import CONDITION, Cycle
from phm.fitting.doubts import SLIP
from phm.fitting.life_law import LifeOutcome
from phm.tables.table import list_rows

BORROWED_GROWTH_SD = 0.7  # another alloy's strain may grow three times as fast or as slowly
USUAL_EXPONENTS = (-3.0, -0.8)  # about half and twice the published one
UNCHECKED_SD = 0.2  # in ln life, for a law from two conditions or one: twice the published law's scatter
POOR_SCATTER = 0.3  # in ln life: three times the published law's scatter
MIN_STRAIN_RANGE = 0.15  # in ln strain, for an exponent to be fitted
EXPONENT_RANGE = (-6.0, -0.3)  # outside it, life does not fall with strain as fatigue does


def strain_laws(rows: pd.DataFrame, lives: LifeOutcome | None, lender: Calibration, notes: Notes) -> StrainLaws:
    """Life and remaining life as powers of the shear strain range.

    Least squares on logarithms, over the conditions that have both (Mirza, Eq. 7.3 and 7.4).
    """
    published = lender.strain
    assert published is not None
    known = rows[:0].assign(life=0.0)
    if lives is not None:
        tested = lives.table.frame.groupby(CONDITION)[["failed"]].any().reset_index()
        tested["life"] = [each.cycles for each in lives.summary.conditions]
        known = rows.merge(tested[tested.failed], on=CONDITION)
        if len(known) and (unmatched := ~rows.row.isin(known.row)).any():
            message = f"No failure has the cycle of {list_rows(rows.row[unmatched].to_numpy())}"
            notes.warn("rows_skipped", f"{message}, so the laws of life against strain do without them.")
    means = known.groupby([*CONDITION, "exposure"], as_index=False)[["size", "life"]].mean()
    built, alive = means[means.exposure == 0], means[means.exposure < means.life]
    if built.empty:
        message = (
            f"No condition has both an as-built strain and a failure, so the strain laws are those of {lender.name}."
        )
        notes.warn("strain_borrowed", message)
        return published
    strain = built["size"].to_numpy()
    life, scatter = _power_law(strain, built.life.to_numpy(), published.life, "life", notes)
    # A few conditions say little of the scatter, so it is never taken as less than the published laws'.
    life_sd = min(max(scatter, published.life_sd if len(built) > 2 else UNCHECKED_SD), 2.0)
    fitted = life.exponent != published.life.exponent
    doubts = _doubts(known, life, scatter, len(built))
    notes.take(Notes(doubts))
    left = (alive.life - alive.exposure).to_numpy()
    remaining, _ = _power_law(alive["size"].to_numpy(), left, published.remaining, "remaining life", notes)
    return StrainLaws(
        source=f"Fitted to the strains and lives of {len(built)} conditions",
        life=life,
        remaining=remaining,
        life_sd=life_sd,
        exponent_sd=min(life_sd / np.log(strain).std() / np.sqrt(len(strain)), 10.0) if fitted else None,
        doubts=tuple(doubts),
        tested_strain=(means["size"].min(), means["size"].max()),
    )


def _doubts(known: pd.DataFrame, life: PowerLaw, scatter: float, conditions: int) -> list[Notice]:
    found, built = [], known[known.exposure == 0]
    if (far := np.abs(np.log(built["size"] / built.groupby(CONDITION)["size"].transform("median"))) > SLIP).any():
        rows = list_rows(built.row[far].to_numpy())
        message = f"As-built strain: far from the rest of its cycle, but kept in the fit: {rows}. Check for a slip."
        found.append(Notice(code="needs_review", message=message))
    if scatter > POOR_SCATTER:
        message = f"The lives lie about {np.exp(scatter):.2g} times off one law of strain. Check both tables."
        found.append(Notice(code="poor_fit", message=message))
    if conditions == 2 and not USUAL_EXPONENTS[0] <= life.exponent <= USUAL_EXPONENTS[1]:
        message = f"Two cycles cannot vouch for so unusual an exponent of strain as {life.exponent:.2g}. Test a third."
        found.append(Notice(code="needs_review", message=message))
    return found


def borrowed_growth(cycle: Cycle, lender: Calibration) -> GrowthLaw:
    """The lender's growth of strain, restated for another test cycle."""
    law = lender.power_laws("cycling")["strain"]
    temp_c = np.array([point.temp_c for point in law.points])
    growth = power_growth(law, Conditions("cycling", temp_c, cycle.swing_c, cycle.hours), lender.life)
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
