"""Results in sentences and tables, which the terminal and a notebook both show."""

from typing import TYPE_CHECKING

from phm.core.text import METRICS, PARAMETERS, about, amount, fraction, percent, score
from phm.indicators import GROWTH_INDICATORS, INDICATORS, LABEL
from phm.measuring.results import ImageMeasurement, LayerMeasurement, Measurement, PhaseMeasurement, StrainMeasurement

if TYPE_CHECKING:
    from phm.cases.result import Assessment
    from phm.duty.log_profile import Profile
    from phm.duty.mapping import Mapped
    from phm.evaluating.backtest_scores import Backtest
    from phm.evaluating.predictions import Evaluation
    from phm.evaluating.published_backtest import Published
    from phm.fitting.calibrate import Fit
    from phm.fitting.result import Candidate, FittedCracks, FittedLife

Table = list[list[str]]
"""Rows of cells, of which the first is the header."""
Block = str | Table
"""A line of text, or a table."""

MAX_UNITS_SHOWN = 20
BACKTEST_METRICS = ("bias", "mape", "alpha_lambda", "relative_accuracy", "cra", "prognostic_horizon", "coverage")


def assessment_rows(result: "Assessment", verbose: bool = False) -> dict[str, str]:
    """The urgency, the life left and each reading. `verbose` adds the published point calculation."""
    rows = {"Urgency": str(result.urgency)}
    if days := result.rul_days:
        rows["Remaining life"] = amount(days.median, "days", days.low, days.high)
    if result.rul_of_build and result.characteristic_life and (ends := result.characteristic_life_interval):
        life = amount(result.characteristic_life, "cycles", ends.low, ends.high)
        rows["Life of build"] = f"{life}, by when 63 % have failed"
    if result.due and result.due.date:
        rows["Due by"] = f"{result.due.date}, {amount(result.due.days, 'days')} from {result.due.counted_from}"
    # With no logged age, a hotter joint cannot be told from an older one.
    tells_heat = result.indicators.keys() & GROWTH_INDICATORS.keys()
    if (hot := result.t_max_c_revised) and tells_heat and result.equivalent.low == result.equivalent.high:
        rows["Hot end"] = f"{hot.median:.0f} °C ({hot.low:.0f} to {hot.high:.0f}), in the light of the readings"
    if (stored := result.equivalent_storage) and verbose:
        rows["Same growth as"] = f"{amount(stored.median, 'hours', stored.low, stored.high)} at {stored.temp_c:g} °C"
    for name, found in result.indicators.items():
        text = INDICATORS[name].shown(found)
        if len(found.joints or ()) > 1:
            text += f", in the worst of {len(found.joints or ()):,} joints"
        if found.baseline is not None and not found.baseline_assumed:
            text += f", from {found.baseline.value:.4g} as built"
        if not found.informative:
            text += "; not informative here"
        elif verbose:
            points = {result.equivalent.unit: found.equivalent_nominal, "cycles left": found.rul_nominal}
            text += "".join(f"; nominal {about(value)} {unit}" for unit, value in points.items() if value is not None)
        rows[LABEL[name]] = text
    return rows


def measurement_table(found: ImageMeasurement | StrainMeasurement) -> Table:
    """The measured value with its standard error, and what lies behind it."""
    if isinstance(found, StrainMeasurement):
        return [
            ["Shear strain", f"{found.value:.5f} ± {found.se:.5f}"],
            ["Along the top", f"{found.top:+.5f} ± {found.top_se:.5f}"],
            ["Along the bottom", f"{found.bottom:+.5f} ± {found.bottom_se:.5f}"],
            ["Points matched", f"{found.valid_points:,} of {found.points:,}, to {found.noise_px:.2g} px"],
        ]
    if not isinstance(found, Measurement):
        return [[LABEL[found.indicator], found.summary()]]
    rows = [[LABEL[found.indicator], f"{found.value:.4g} ± {found.se:.2g} µm"]]
    if isinstance(found, PhaseMeasurement):
        rows.append(["Particles", f"{found.count:,}, on {100 * found.area_fraction:.1f} % of the area"])
        rows.append(["80 % lie between", f"{found.d10_um:.3g} and {found.d90_um:.3g} µm"])
    elif isinstance(found, LayerMeasurement):
        rows.append(["Thinnest to thickest", f"{found.min_um:.3g} to {found.max_um:.3g} µm"])
        rows.append(["Roughness", f"{found.roughness_um:.2g} µm"])
        if found.cu3sn_um is not None:
            rows.append(["Cu6Sn5 and Cu3Sn", f"{found.cu6sn5_um:.3g} and {found.cu3sn_um:.3g} µm"])
    return [*rows, ["Pixel size", f"{found.um_per_px:.5g} µm ({found.scale_source})"]]


def fit_blocks(found: "Fit") -> list[Block]:
    """Each fitted law with its parameters, and the other forms that were tried."""
    blocks: list[Block] = []
    for each in found.growth:
        law, centre = each.summary, each.summary.parameters["reference_temp_c"] or 0.0
        blocks.append(
            f"{each.series.title}: {law.form}, from {law.rows:,} rows; units differ by {percent(law.unit_sd)}"
        )
        cells = [["Form", "Exponent", "Apparent eV", "Loss", "Time error", "Left out", "Its median"]]
        for other in (*law.candidates, *([law.two_stage] if law.two_stage else [])):
            numbers = [score(other.parameters[name]) for name in ("exponent", "apparent_activation_energy_ev")]
            errors = map(fraction, dict(other.time_error).values())
            cells.append([other.form + " *" * (other.form == law.form), *numbers, about(other.loss), *errors])
        blocks += [_parameters(law, f"At {about(centre)} °C"), "", cells, ""]
    if life := found.summary.life:
        blocks += [f"Life: Weibull, {life.form}", _parameters(life, "")]
        for row in life.conditions:
            lives = f"{about(row.cycles)} cycles ({about(row.low)} to {about(row.high)})"
            blocks.append(f"  {row.condition}: {lives}; {row.failed} failed, {row.survived} survived")
        blocks.append("")
    if cracks := found.summary.crack:
        blocks += [f"Cracks: steady growth, from {cracks.rows:,} rows", _parameters(cracks, ""), ""]
        blocks += [crack_table(cracks), ""]
    if strain := found.summary.strain:
        for label, power in (("Life = ", strain.life), ("Remaining life = ", strain.remaining)):
            blocks.append(f"{label}{power.coefficient:.4g} × strain^{power.exponent:.4g}")
        of_exponent = f", and of its exponent {strain.exponent_sd:.2g}" if strain.exponent_sd else ""
        blocks.append(f"  standard deviation of ln life {strain.life_sd:.2g}{of_exponent}")
    return blocks


def crack_table(found: "FittedCracks") -> Table:
    """Each tested cycle's start, growth and life, with their 90 % intervals."""
    scales = {"initiation_cycles": 1.0, "growth_per_cycle": 1e5, "characteristic_life": 1.0}
    cells = [["Cycle", "Cycles to start", "% of width per 1,000 cycles", "63.2 % life"]]
    for row in found.conditions:
        cells.append([row.condition])
        for name, scale in scales.items():
            value, low, high = (about(scale * each) for each in (getattr(row, name), *row.intervals[name]))
            cells[-1].append(f"{value} ({low} to {high})")
    return cells


def _parameters(found: "Candidate | FittedLife | FittedCracks", title: str) -> Table:
    cells = [[title, "Estimate", "90 % interval"]]
    for name, value in found.parameters.items():
        if name in PARAMETERS and value:
            cells.append([PARAMETERS[name], score(value), " to ".join(map(score, found.intervals.get(name, ())))])
    return cells


def backtest_blocks(found: "Backtest") -> list[Block]:
    """The errors in the held-out ages, and the metrics of the held-out remaining lives, by each method."""
    from phm.evaluating.backtest_scores import METHODS

    ages = [["Age", "Predictions", "Mean error", "Median error", "In 90 % interval"]]
    for method, row in found.ages.items():
        errors, held = (fraction(row["mean_error"]), fraction(row["median_error"])), row["coverage"]
        ages.append([METHODS[method], f"{row['predictions']:,}", *errors, "" if held is None else percent(held)])
    title = f"{found.source}, held out by {found.predictions.held_out} in {found.predictions.folds} folds"
    if not found.lives:
        return [title, ages]
    lives = [["Remaining life", *(METRICS[name] for name in BACKTEST_METRICS)]]
    for method, each in found.lives.items():
        lives.append([METHODS[method], *(score(each.fleet[name]) for name in BACKTEST_METRICS)])
    return [title, ages, "", lives]


def published_tables(found: "Published") -> list[Table]:
    """This program's errors on the published tests, beside those of the published method."""
    from phm.evaluating.backtest_scores import METHODS

    lives = [[METHODS[method], fraction(error)] for method, error in found.life["mean_error"].items()]
    errors = [
        [
            f"{row['package']}, {row['indicator']}",
            *(fraction(row[key]) for key in ("printed", "in_sample", "leave_one_out")),
        ]
        for row in found.time_errors
    ]
    return [
        [["Life of a package left out", "Mean error"], *lives],
        [["Time error in aging", "As published", "Joint fit", "Left out"], *errors],
    ]


def evaluation_title(found: "Evaluation") -> str:
    """What was scored, and by which α and λ."""
    criteria = found.criteria
    return f"{len(found.rul):,} predictions ({found.kind}); alpha {criteria.alpha:g}, lambda {criteria.at_lambda:g}"


def evaluation_table(found: "Evaluation") -> Table:
    """The metrics of the first `MAX_UNITS_SHOWN` units, and then of the fleet."""
    shown = [name for name in METRICS if name not in ("coverage", "crps") or found.fleet[name] is not None]
    rows = [*found.unit_rows(MAX_UNITS_SHOWN), {"unit": "Fleet", **found.fleet}]
    header = ["Unit", *(METRICS[name] for name in shown)]
    return [header, *([str(row["unit"])[:24], *(score(row[name]) for name in shown)] for row in rows)]


def mapping_title(result: "Mapped") -> str:
    """The two conditions, and the calibration that joins them."""
    return f"{result.amount:,g} {result.source_unit} of {result.source}, as {result.target} ({result.calibration})"


def mapping_rows(result: "Mapped") -> dict[str, str]:
    """The equal amount by each indicator, with its interval."""
    return {
        LABEL[name]: amount(found.amount, result.unit, found.low, found.high).replace("(", "(90 % interval ")
        for name, found in result.indicators.items()
    }


def profile_title(found: "Profile") -> str:
    """The log's length and its extremes."""
    extremes = f"{found.t_min_c:.1f} to {found.t_max_c:.1f} °C"
    return f"{found.file}: {found.samples:,} readings in {about(found.hours)} h, {extremes}"


def profile_lines(found: "Profile") -> list[str]:
    """The cycles that were counted, and the fatigue and the growth that the log causes."""
    lines = [f"{found.cycles:,.1f} cycles of {found.min_swing_c:.1f} K or more"]
    if found.life_used is not None and (outside := found.outside_calibration) is not None:
        lines += [
            f"They use {100 * found.life_used:.2g} % of the characteristic life ({found.calibration}).",
            f"Damage outside the calibration: {percent(outside.mean)} by temperature, "
            f"{percent(outside.swing)} by swing, {percent(outside.duration)} by duration.",
        ]
    if stored := found.equivalent_storage:
        hours = f"{stored.median:.3g} h ({stored.low:.2g} to {stored.high:.2g})"
        lines.append(f"The heat does the same growth as {hours} at {stored.temp_c:g} °C.")
    return lines
