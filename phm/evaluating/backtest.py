"""`phm backtest`: hold out each unit or condition, refit, and assess what was held out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from phm.assessing.analysis import analyse
from phm.cases.case import MAX_INSPECTIONS, Case
from phm.cases.result import Assessment
from phm.core.errors import PhmError
from phm.core.indicator_names import BY_FATIGUE, SIZES
from phm.core.notes import Notes
from phm.core.schema import UNIT, validate
from phm.fitting.calibrate import Fit, calibrate
from phm.fitting.campaigns import CONDITION, specimen_numbers
from phm.fitting.conditions import describe
from phm.fitting.growth_law import GrowthOutcome
from phm.fitting.life_law import LifeTable
from phm.fitting.options import FitOptions
from phm.fitting.readouts import Readouts
from phm.indicators.crack_reading import MAX_SE as MAX_SHARE_SE

HoldOut = Literal["unit", "condition"]
MAX_FOLDS = 24  # each is a whole fit; past this many, units are dealt into as many folds as a read-out has joints
DEALT_FOLDS = (5, 10)  # the fewest and the most folds into which they are dealt
MAX_READ_OUTS = 3000  # each is a whole assessment
MAX_SE = 0.9  # relative; a case allows no more
DAMAGE_SE = 1e-3  # of size: the noise of a table of damage is already in its law's scatter


@dataclass(frozen=True)
class Predictions:
    """The ages and remaining lives that were predicted for held-out units, beside the true ones.

    `ages` has a row for each held-out read-out, and `lives` one for each read-out before a specimen's failure.

    Both have the columns unit, condition, time, truth, median, low and high, and the point method's figure under
    each indicator's name.
    """

    held_out: str
    folds: int
    ages: pd.DataFrame
    lives: pd.DataFrame


def hold_out(
    readouts: Readouts,
    lives: LifeTable | None,
    options: FitOptions,
    by: HoldOut,
    notes: Notes,
    progress: Callable[[list[int]], Iterable[int]] = iter,
) -> Predictions:
    """Predictions for each unit or condition, from a calibration that was fitted without it.

    Lives that share a name with a unit's read-outs are its own. Other lives take their condition's sections.
    """
    frame = readouts.frame
    frame = frame[
        frame.share | frame.indicator.isin(SIZES) | (frame.indicator.isin(BY_FATIGUE) & frame["size"].notna())
    ]
    frame = frame.reset_index(drop=True)
    grown = frame.exposure > 0
    if not grown.any():
        raise PhmError("invalid_table", f"{readouts.label}: a backtest needs read-outs of phase, imc, strain or crack")
    if (grown & (frame.regime == "")).any():
        raise PhmError("invalid_table", f"{readouts.label}: a backtest needs the test cycle, as t_min_c and t_max_c")
    if grown.sum() > MAX_READ_OUTS:
        raise PhmError("too_large", f"{readouts.label}: over the limit of {MAX_READ_OUTS:,} read-outs for a backtest")
    calibrate(readouts, lives, options, notes)  # what is wrong with the whole table is said once, in its own words
    frame["condition"] = _conditions(frame)
    # Unnamed rows of the two indicators at one read-out are paired in their order, as sections of one joint.
    turn = frame.groupby(["indicator", "condition", "exposure"]).cumcount().astype(str)
    paired = "\t" + frame.exposure.astype(str) + "\t" + turn  # no name holds a tab
    frame["key"] = specimen_numbers(frame.assign(unit=frame.unit.where(frame.unit != "", paired)))
    frame["fold"] = _folds(frame, by)
    specimens = None if lives is None else _specimens(lives.frame, frame[grown])
    ages, remaining, folds = [], [], sorted(set(frame.fold[grown]))
    for fold in progress(folds):
        kept = None if lives is None or specimens is None else replace(lives, frame=specimens[specimens.fold != fold])
        # As-built rows that name no unit are the lot's, and a user would have them for any unit.
        known = frame[(frame.fold != fold) | (~grown & (frame.unit == ""))]
        try:
            fit = calibrate(replace(readouts, frame=known), kept, options, Notes())
            found = list(_assess_fold(frame, fold, fit))
        except PhmError as error:
            name = frame.condition[grown & (frame.fold == fold)].iloc[0] if by == "condition" else f"fold {fold + 1}"
            notes.warn("fold_skipped", f"Without {name}, nothing could be predicted: {error.message}")
            continue
        ages += [age for age, _ in found]
        if specimens is not None:
            remaining += _against_lives(specimens[specimens.fold == fold], pd.DataFrame([rul for _, rul in found]))
    if not ages:
        raise PhmError("cannot_fit", f"{readouts.label}: no fold could be refitted. {notes.warnings[-1].message}")
    if lives is not None and not lives.frame.failed.all():
        notes.warn("survivors", "Survivors have no true remaining life, so short lives weigh too much in its scores.")
    return Predictions(by, len(folds), pd.DataFrame(ages), pd.concat(remaining) if remaining else pd.DataFrame())


def _conditions(frame: pd.DataFrame) -> list[str]:
    lengths = frame.cycle_hours[(frame.swing_c > 0) & (frame.exposure > 0)].nunique()
    return [
        describe(temp_c, swing) + (f", {hours:g} h" if lengths > 1 and swing > 0 else "")
        for temp_c, swing, hours in frame[CONDITION].to_numpy()
    ]


def _folds(frame: pd.DataFrame, by: HoldOut) -> pd.Series:
    """As-built rows go with their unit, if it has read-outs, and otherwise are always kept."""
    grown = frame[frame.exposure > 0].sort_values(["condition", "exposure"], kind="stable")
    fold = pd.factorize(grown.key if by == "unit" else grown.condition)[0]
    if fold.max() >= MAX_FOLDS:
        fold %= int(np.clip(grown.groupby(["condition", "exposure"]).key.nunique().max(), *DEALT_FOLDS))
    return frame.key.map(dict(zip(grown.key, fold, strict=True))).fillna(-1).astype(int)


def _specimens(lives: pd.DataFrame, grown: pd.DataFrame) -> pd.DataFrame:
    """The life table with each row's fold, the condition of the read-outs beside it, and the key of its own."""
    keys, folds, names = np.full(len(lives), -1), np.full(len(lives), -1), np.full(len(lives), "", dtype=object)
    for _, rows in lives.groupby(CONDITION):
        there = grown[np.isclose(grown[CONDITION], rows[CONDITION].iloc[0]).all(1)]
        for turn, (index, name) in enumerate(zip(rows.index, rows.unit, strict=True) if len(there) else ()):
            names[index] = there.condition.iloc[0]
            own = there[(there.unit == name) & (name != "")]
            choices = sorted(set((own if len(own) else there).fold))
            keys[index], folds[index] = own.key.iloc[0] if len(own) else -1, choices[turn % len(choices)]
    return lives.assign(key=keys, fold=folds, condition=names)


def _assess_fold(frame: pd.DataFrame, fold: int, fit: Fit) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each held-out unit at each of its read-outs, from what had been read by then."""
    file = fit.file
    laws = {
        (each.series.indicator, regime): each
        for each in fit.growth
        for regime in (UNIT if each.diffusion else [each.series.regime])
    }
    for key, rows in frame[(frame.fold == fold) & (frame.exposure > 0)].groupby("key"):
        first = rows.iloc[0]
        cracks = rows.share & (fit.cracks is not None and first.regime == "cycling")
        rows = rows[cracks | np.array([(name, first.regime) in laws for name in rows.indicator])]
        for time in sorted(set(rows.exposure)):
            seen = rows[rows.exposure <= time].sort_values("exposure")[-MAX_INSPECTIONS:]
            own = {name: laws[name, first.regime] for name in seen.indicator[~seen.share]}
            case = _case(seen, frame[frame.exposure == 0], own)
            about = {"unit": first.unit or f"row {first.row}", "key": key, "condition": first.condition, "time": time}
            yield predicted_age_and_life(analyse(case, file).assessment, about | {"regime": first.regime})


def predicted_age_and_life(found: Assessment, about: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """An assessment's age and remaining life, each beside the point method's."""
    ends = {"median", "low", "high"}
    age = about | {"truth": about["time"]} | found.equivalent.model_dump(include=ends)
    rul = about | (found.rul.model_dump(include=ends) if found.rul else {})
    for name, each in found.indicators.items():
        age[name], rul[name] = each.equivalent_nominal, each.rul_nominal
    return age, rul


def _case(seen: pd.DataFrame, built: pd.DataFrame, laws: dict[str, GrowthOutcome]) -> Case:
    first = seen.iloc[0]
    service = {"temp_c": first.temp_c}
    if first.regime == "cycling":
        ends = first.temp_c - first.swing_c / 2, first.temp_c + first.swing_c / 2
        service = {"t_min_c": ends[0], "t_max_c": ends[1], "cycle_hours": first.cycle_hours}
        service |= {"dwell_hours": first.dwell_hours} if pd.notna(first.dwell_hours) else {}
    baselines = {
        name: _baseline(built[built.indicator == name], seen[seen.indicator == name].iloc[0], law)
        for name, law in laws.items()
    }
    inspections = [
        {
            "elapsed": row["exposure"] - first.exposure,
            name: _share(row) if row["share"] else _reading(row, laws[name], baselines[name][0]),
        }
        for row in seen.to_dict("records")
        for name in [row["indicator"]]
    ]
    given = {
        name: {"value": _level(laws[name], size), "se": _level(laws[name], size) * se}
        for name, (size, se) in baselines.items()
    }
    fields = {"calibration": "held out", "service": service, "baseline": given, "inspections": inspections}
    return validate(Case, fields, "invalid_table", f"row {first.row}")


def _level(law: GrowthOutcome, baseline: float) -> float:
    """Sizes go in over their baseline, so that any unit will do, unless the law is of the level itself."""
    return baseline if law.series.indicator in BY_FATIGUE or (law.diffusion and law.diffusion.in_um) else 1.0


def _noise(law: GrowthOutcome) -> float:
    scatter = law.chosen.fit.scatter
    return DAMAGE_SE if law.series.campaign.logarithmic else float(np.hypot(scatter.noise, DAMAGE_SE))


def _baseline(built: pd.DataFrame, first: pd.Series, law: GrowthOutcome) -> tuple[float, float]:
    """The as-built size and its relative error: the unit's own, its condition's if those differ, or the lot's."""
    if law.series.campaign.lot is None:
        return (first.baseline if pd.notna(first.baseline) else 1.0), DAMAGE_SE
    built = built[built["size"].notna()]
    own, near = built[built.key == first.key], built[built.condition == first.condition]
    rows = own if len(own) else near if len(near) and len(law.summary.baselines_um) != 1 else built
    error = np.hypot(_noise(law), (rows.se / rows["size"]).mean()) / np.sqrt(len(rows))
    between = 0.0 if len(own) else law.chosen.fit.scatter.baseline
    return float(np.exp(np.log(rows["size"]).mean())), float(min(np.hypot(error, between), MAX_SE))


def _share(row: dict[Any, Any]) -> dict[str, float]:
    return {"value": row["size"]} | ({"se": min(row["se"], MAX_SHARE_SE)} if row["se"] else {})


def _reading(row: dict[Any, Any], law: GrowthOutcome, baseline: float) -> dict[str, float]:
    if law.series.campaign.lot is None:
        value, error = (1 + row["damage"]) ** (1 / law.series.campaign.power), _noise(law)
    else:
        value, error = row["size"] / baseline, np.hypot(_noise(law), row["se"] / row["size"])
    value *= _level(law, baseline)
    return {"value": value, "se": value * min(error, MAX_SE)}


def _against_lives(specimens: pd.DataFrame, predictions: pd.DataFrame) -> list[pd.DataFrame]:
    if "median" not in predictions:
        return []
    found = []
    for turn, life in enumerate(specimens[specimens.failed].to_dict("records")):
        rows = predictions[predictions.key == life["key"]]
        if life["key"] < 0:
            rows = predictions[predictions.condition == life["condition"]]
            # At each read-out it takes the most telling section: one of the most sensitive size, if there is any.
            telling = rows[SIZES[-1]].notna() if SIZES[-1] in rows else rows.time > 0
            rows = rows[telling] if telling.any() else rows
            same = rows.groupby("time").time
            rows = rows[same.cumcount() == turn % same.transform("size")]
        rows = rows[rows.time < life["cycles"]]
        found.append(rows.assign(unit=life["unit"] or f"life row {life['row']}", truth=life["cycles"] - rows.time))
    return [rows for rows in found if len(rows)]
