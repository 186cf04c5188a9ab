"""A calibration from a growth table and a life table."""

import hashlib
import json
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from phm.calibration import (
    DEFAULT,
    FORMAT_VERSION,
    Calibration,
    CalibrationFile,
    DiffusionLaw,
    builtin,
    general_for,
    read_calibration,
)
from phm.core.errors import PhmError
from phm.core.files import require_suffix
from phm.core.indicator_names import BY_FATIGUE, GROWTH_NAMES
from phm.core.notes import Notes
from phm.core.schema import validate
from phm.core.text import printable
from phm.core.version import VERSION
from phm.duty.life_laws import life_of
from phm.fitting.campaigns import CONDITION, Cycle, campaigns
from phm.fitting.crack_law import CrackOutcome, against_failures, fit_crack_law, life_by_cracks
from phm.fitting.growth_law import GrowthOutcome, UnusableSeriesError, fit_by_time, fit_series
from phm.fitting.life_law import LifeOutcome, LifeTable, borrowed_life, fit_lives
from phm.fitting.options import AUTO, BY_TIME, FitOptions
from phm.fitting.readouts import Readouts
from phm.fitting.result import FitSummary
from phm.fitting.strain_life import borrowed_growth, strain_laws
from phm.indicators.strain import INDICATOR as STRAIN

CORRELATION_PRIOR = (0.5, 0.3)  # mean and standard deviation; the mean is the built-in calibrations'
MAX_CORRELATION = 0.95  # short of 1, so that a second indicator always adds something


@dataclass(frozen=True)
class Fit:
    """A calibration fitted to a test campaign, with the summary to report and the fits behind its laws."""

    calibration: Calibration
    summary: FitSummary
    growth: list[GrowthOutcome]
    life: LifeOutcome | None
    cracks: CrackOutcome | None = None

    @property
    def content(self) -> bytes:
        """The calibration as the bytes of its JSON file."""
        fields = self.calibration.model_dump(mode="json", exclude_defaults=True)
        return (json.dumps(fields, indent=1) + "\n").encode()

    @property
    def file(self) -> CalibrationFile:
        """The calibration with the hash that its file has, ready to assess a case."""
        return CalibrationFile(self.calibration, hashlib.sha256(self.content).hexdigest())


def calibrate(readouts: Readouts, lives: LifeTable | None, options: FitOptions, notes: Notes) -> Fit:
    """A calibration with every law that the tables allow. What they do not test comes from the general one."""
    lender, default = general_for(options.alloy).calibration, builtin(DEFAULT).calibration
    frame, crack_rows = readouts.frame[~readouts.frame.share], readouts.frame[readouts.frame.share]
    known: dict[str, DiffusionLaw] = {law.indicator: law for law in (*default.diffusion, *lender.diffusion)}
    by_time = options.form == BY_TIME
    cycle = lent = Cycle(life_of(lender).swing_c, life_of(lender).cycle_hours)
    cycled = frame[(frame.regime == "cycling") & ((frame.exposure > 0) | frame.indicator.isin(BY_FATIGUE))]
    strains = cycled[cycled.indicator == STRAIN.name]
    if len(cycled):
        cycle = Cycle.geometric_mean(cycled)
    source = printable(Path(readouts.label).name)
    growth, faults, cracks = [], [], None
    if len(crack_rows):
        try:
            cracks = fit_crack_law(crack_rows, source, notes)
        except UnusableSeriesError as fault:
            faults.append(fault)
    cracks_alone = len(crack_rows) and not len(strains) and not (frame.exposure > 0).any()
    for series in (
        [] if cracks_alone else campaigns(replace(readouts, frame=frame), cycle, list(known) * by_time, notes)
    ):
        try:
            if series.by_time:
                growth.append(fit_by_time(series, known[series.indicator], source, notes))
            else:
                growth.append(fit_series(series, AUTO if by_time else options.form, source, notes))
        except UnusableSeriesError as fault:
            faults.append(fault)
    if not growth and not cracks and (strains.empty or lives is None):
        faults = faults or [UnusableSeriesError("cannot_fit", "as-built strains alone need --life")]
        raise PhmError(faults[0].code, f"{readouts.label}: {'. '.join(fault.message for fault in faults)}")
    for skipped in faults:
        notes.warn(skipped.code, f"No law was fitted for {skipped.message}.")
    laws = [each.law for each in growth if each.diffusion is None]
    diffusion = [each.diffusion for each in growth if each.diffusion is not None]
    if len(strains) and not any((law.indicator, law.regime) == (STRAIN.name, "cycling") for law in laws):
        laws.append(borrowed_growth(cycle, default))
    grows_in_cycling = bool(diffusion) or any(law.regime == "cycling" and law.indicator in GROWTH_NAMES for law in laws)
    tested = life = None
    if lives is not None:
        tested = fit_lives(lives, cycle if grows_in_cycling else lent, laws, lender, notes)
        life = tested.life
    elif cracks and cracks.cycles.temp_c.notna().all():
        life = life_by_cracks(cracks, cycle if grows_in_cycling else lent, lender)
    elif grows_in_cycling or cracks:
        life = borrowed_life(cycle, lender)
        notes.warn("life_borrowed", f"With no --life, remaining life will rest on {lender.name} and will need review.")
    if life and not grows_in_cycling:
        diffusion = [law.model_copy(update={"borrowed": True}) for law in lender.diffusion]
    crack = cracks and (against_failures(cracks, tested, notes) if tested else cracks.law)
    strain = strain_laws(strains[strains["size"].notna()], tested, default, notes) if len(strains) else None
    fields = {
        "format_version": FORMAT_VERSION,
        "name": printable(options.name),
        "version": "1",
        "description": f"Fitted to {source}",
        "alloy": printable(options.alloy),
        "finish": printable(options.finish),
        "source": f"Fitted to {source} by solder-phm {VERSION}",
        "solidus_c": options.solidus_c,
        "indicator_correlation": _correlation(growth),
        "growth": laws,
        "diffusion": diffusion,
        "life": life,
        "strain": strain,
        "crack": crack,
        "fallback": lender.name,
        "assumptions": notes.assumptions,
    }
    summary = FitSummary(
        name=printable(options.name),
        laws=[each.summary for each in growth],
        life=tested.summary if tested else None,
        strain=strain,
        crack=cracks.summary if cracks else None,
        warnings=notes.warnings,
        assumptions=notes.assumptions,
    )
    return Fit(validate(Calibration, fields, "cannot_fit", readouts.label), summary, growth, tested, cracks)


def require_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but a calibration: cases and models are JSON too."""
    require_suffix(path, ".json")
    if path.is_file() and path.stat().st_size:
        try:
            read_calibration(path)
        except PhmError:
            message = f"{path}: this file is not a calibration that could be replaced; choose another name"
            raise PhmError("invalid_option", message) from None


def _correlation(growth: list[GrowthOutcome]) -> float:
    """Of two indicators' growth factors, from the units on which both were read, shrunk towards the prior."""
    mean, sd = CORRELATION_PRIOR
    total, weight, keys = mean / sd**2, 1 / sd**2, ["unit", "regime", "exposure", *CONDITION]
    frames = []
    for each in growth:
        fit, frame = each.chosen.fit, each.series.frame
        named = frame.unit.where(frame.unit != "", "row " + frame.row.astype(str))
        rows = frame.assign(unit=named, z=fit.residual / fit.weights.whiten.sd, share=np.sqrt(fit.growth_share))
        frames.append(rows[rows.exposure > 0].drop_duplicates(keys))
    for first, second in combinations(frames, 2):
        pairs = first.merge(second, on=keys)
        both = pairs.share_x * pairs.share_y
        total, weight = total + (both * pairs.z_x * pairs.z_y).sum(), weight + (both**2).sum()
    return float(np.clip(total / weight, 0.0, MAX_CORRELATION))
