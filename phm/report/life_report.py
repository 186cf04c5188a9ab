"""The reports of `phm life`: the job's figures over the same sentences and tables that the terminal shows."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from models.lifedata.distribution import Distribution
from models.lifedata.ranks import rank
from phm.calibration.saved_life import family_of
from phm.life.answers import LifeResult, believable
from phm.life.from_design.joint_loop import CreepResult, LoopResult
from phm.life.from_design.overview import DesignResult
from phm.life.from_design.power_law import PowerLawRequest, PowerLawResult
from phm.life.from_tests.daisy_chains import FailuresResult
from phm.life.from_tests.distribution_fit import FitRequest, FitResult
from phm.life.from_tests.life_stress import TERMS, StressRequest, StressResult
from phm.life.from_tests.planning import CompareRequest, DemonstrateResult
from phm.life.jobs import JOBS
from phm.life.wording import blocks
from phm.life.wording.tests import condition
from phm.report.life_paper import draw_fit, finish_paper, new_paper
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes, as_svg, literal, log_scale, new_axes
from phm.report.simulation import simulation_figures

Figures = Iterator[tuple[str, Axes]]
MAX_CONDITIONS_DRAWN = 6
MAX_POINTS_DRAWN = 300
STRESS_LABELS = {
    "temp_c": "Temperature (°C)",
    "t_max_c": "Peak temperature (°C)",
    "stress": "Stress",
    "delta_t_c": "Swing (K)",
    "cycle_hours": "Cycle length (h)",
}
SPAN: np.ndarray = np.linspace(0.001, 0.999, 200)


def _legend(axes: Axes) -> None:
    axes.legend(frameon=False, fontsize=7)


def _fit(request: FitRequest, result: FitResult, new_axes: NewAxes) -> Figures:
    if not any(each.value for each in result.line):
        return
    paper = new_paper(result.unit, new_axes)
    draw_fit(paper, result, BLUE)
    finish_paper(paper, family_of(result.distribution), [each.percent / 100 for each in result.line])
    yield "Probability plot: median ranks (with rank bounds, if few), and the fit with its likelihood band.", paper
    percent, value, low, high = np.array([[e.percent, e.value, e.low, e.high] for e in result.line], float).T
    axes = new_axes(f"Age ({result.unit})", "Reliability (%)")
    axes.fill_betweenx(100 - percent, low, high, color=BLUE, alpha=0.15, lw=0)
    axes.plot(value, 100 - percent, color=BLUE)
    axes.plot([each.age for each in result.points], [100 - 100 * each.fraction for each in result.points], "o", ms=3)
    axes.set(xlim=(0, 1.2 * np.nanmax(value)), ylim=(0, 102))
    yield "The same on plain axes.", axes


def _compare(request: CompareRequest, _: Any, new_axes: NewAxes) -> Figures:
    paper, fractions = new_paper(request.unit, new_axes), []
    for tested, colour in ((request.first, BLUE), (request.second, ORANGE)):
        asked = FitRequest(data=tested.data, distribution=request.distribution, confidence=request.confidence)
        result = JOBS["fit"].run(asked)
        draw_fit(paper, result, colour, literal(tested.name))
        fractions += [each.percent / 100 for each in result.line]
    finish_paper(paper, family_of(request.distribution), fractions)
    _legend(paper)
    yield "Both designs on probability paper, each with its likelihood band.", paper


def _life_stress(request: StressRequest, result: StressResult, new_axes: NewAxes) -> Figures:
    family, sigma = family_of(request.distribution), result.sigma or 1 / (result.shape or 1.0)
    if len(result.conditions) <= MAX_CONDITIONS_DRAWN:
        paper = new_paper(result.unit, new_axes)
        lines = [(condition(each.condition), each.characteristic_life) for each in result.conditions]
        if result.characteristic_life and result.characteristic_life.value:
            lines.append(("use", result.characteristic_life.value))
        for index, (name, life) in enumerate(lines):
            ages, style = (
                Distribution.through(family, life, sigma).quantile(SPAN[1:-1]),
                "k--" if name == "use" else "-",
            )
            (line,) = paper.plot(ages, family.quantile(SPAN[1:-1]), style, lw=1, label=name)
            if index < len(request.groups) and (sample := request.groups[index].data.sample()).failures:
                ranks = rank(sample)
                step = slice(None, None, len(ranks.age) // MAX_POINTS_DRAWN + 1)
                paper.plot(ranks.age[step], family.quantile(ranks.fraction[step]), "o", ms=3, color=line.get_color())
        finish_paper(paper, family, SPAN[1:-1])
        paper.figure.legend(loc="outside upper center", ncols=2 + (len(lines[0][0]) < 15), frameon=False, fontsize=7)
        yield "Each condition on probability paper. The points should follow their own parallel lines.", paper
    yield from _against_stress(request, result, new_axes)
    own = [(each.characteristic_life, each.own_characteristic_life) for each in result.conditions]
    law, seen = np.array([pair for pair in own if pair[1]]).reshape(-1, 2).T
    if len(law):
        axes = new_axes(f"By the law ({result.unit})", f"Own life ({result.unit})")
        axes.plot([law.min(), law.max()], [law.min(), law.max()], color=GREY, lw=1)
        axes.plot(law, seen, "o", color=BLUE, ms=4)
        log_scale(axes, "xy")
        yield "Each condition's own characteristic life against the law's.", axes


def _against_stress(request: StressRequest, result: StressResult, new_axes: NewAxes) -> Figures:
    """For a law of one stress."""
    levels = [group.condition.levels() for group in request.groups]
    varied = [name for name in TERMS if len({each.get(name) for each in levels}) > 1]
    fitted = [name for name in varied if TERMS[name].coefficient in result.parameters]
    if len({TERMS[name].coefficient for name in fitted}) != 1:
        return
    name, axes = fitted[0], new_axes(STRESS_LABELS[fitted[0]], f"Characteristic life ({result.unit})")
    tested, column = np.array([each[name] for each in levels]), TERMS[name].column
    law = np.polyfit(column(tested), np.log([each.characteristic_life for each in result.conditions]), 1)
    axes.plot(
        tested,
        [each.own_characteristic_life or np.nan for each in result.conditions],
        "o",
        color=BLUE,
        ms=4,
        label="Tested",
    )
    if request.use and (life := result.characteristic_life) and life.value:
        tested = np.append(tested, request.use.levels()[name])
        axes.plot([tested[-1]] * 2, [life.low or life.value, life.high or life.value], color=ORANGE)
        axes.plot(tested[-1], life.value, "s", color=ORANGE, ms=4, label="In use, with its interval")
    span = np.linspace(tested.min(), tested.max())
    axes.plot(span, np.exp(np.polyval(law, column(span))), color=GREY, lw=1, zorder=1)
    log_scale(axes, "y" if name in ("temp_c", "t_max_c") else "xy")
    _legend(axes)
    yield "Life against stress, with the fitted law.", axes


def _loop(_: Any, result: LoopResult, new_axes: NewAxes) -> Figures:
    axes, trace = new_axes("Inelastic strain (%)", "Stress (MPa)"), result.loop
    axes.fill(100 * np.array(trace.strain), trace.stress_mpa, color=BLUE, alpha=0.15, lw=0)
    axes.plot(100 * np.array(trace.strain), trace.stress_mpa, color=BLUE)
    yield "The stable loop. Its area is the energy per cycle.", axes
    axes = new_axes("Time (minutes)", "Stress (MPa) and temperature (°C)")
    axes.plot(trace.minutes, trace.temp_c, color=ORANGE, lw=1, label="Temperature")
    axes.plot(trace.minutes, trace.stress_mpa, color=BLUE, label="Stress")
    _legend(axes)
    yield "One cycle. Heating is taken to stretch the joint.", axes


def _power_law(request: PowerLawRequest, result: PowerLawResult, new_axes: NewAxes) -> Figures:
    axes, energy = new_axes("Energy per cycle (MPa)", "Characteristic life (cycles)"), np.array(request.energy_mpa)
    failed, cycles = np.array(request.status or ["failed"] * len(energy)) == "failed", np.array(request.cycles)
    axes.plot(np.sort(energy), np.array(result.fitted)[energy.argsort()], color=GREY, lw=1)
    for rows, mark, name in ((failed, "o", "Tested"), (~failed, "^", "Outlasted its test")):
        if rows.any():
            axes.plot(energy[rows], cycles[rows], mark, color=BLUE, ms=4, label=name)
    if (life := result.characteristic_life) and life.value and life.low and life.high and request.at_energy_mpa:
        bars = [[life.value - life.low], [life.high - life.value]]
        axes.errorbar(
            request.at_energy_mpa, life.value, bars, fmt="s", color=ORANGE, ms=4, capsize=3, label="Predicted"
        )
    log_scale(axes, "xy")
    _legend(axes)
    yield "Life against energy, with the fitted power law.", axes


def _side_by_side(_: Any, result: DesignResult, new_axes: NewAxes) -> Figures:
    bars, curves = new_axes("Characteristic life (cycles)", ""), new_axes("Age (cycles)", "Reliability (%)")
    for index, row in enumerate(result.models):
        colour, life = f"C{index}", row.characteristic_life
        bars.plot([life.low or np.nan, life.high or np.nan], [index] * 2, color=colour, ls="-" if row.applies else ":")
        bars.plot(row.life.characteristic_life, index, "o", color=colour, mfc=colour if row.applies else "white")
        curves.plot(row.life.curve.quantile(SPAN), 100 - 100 * SPAN, "-" if row.applies else ":", color=colour)
    bars.set_yticks(range(len(result.models)), [row.model for row in result.models])
    bars.set_ylim(len(result.models) - 0.5, -0.5)
    for axes in (bars, curves):
        log_scale(axes, "x")
    yield "Each model's life and its interval. Dotted ones are for another alloy, method or cycle.", bars
    yield "Their distributions, in the same colours.", curves


def _demonstration(_: Any, result: DemonstrateResult, new_axes: NewAxes) -> Figures:
    if result.chances:
        axes = new_axes("True life over the least that meets the goal", "Chance of passing (%)")
        factors, passes = zip(*((each.life_factor, 100 * each.passes) for each in result.chances), strict=True)
        axes.plot(factors, passes, "o-", color=BLUE, ms=4)
        axes.set_ylim(0, 103)
        yield "The chance that a design passes the test, against how good it really is.", axes


def _chains(_: Any, result: FailuresResult, new_axes: NewAxes) -> Figures:
    axes = new_axes("Cycles", "Chains, in order of life")
    kept = (each for each in result.chains if each.status != "excluded")
    chains = sorted(kept, key=lambda each: each.cycles_upper or each.cycles_lower or 0.0)
    for failed, mark, colour, name in ((True, "x", ORANGE, "Failed"), (False, ">", BLUE, "Survived")):
        ends = [
            (each.cycles_upper or each.cycles_lower, number)
            for number, each in enumerate(chains, start=1)
            if (each.status == "failed") == failed
        ]
        if ends:
            cycles, numbers = zip(*ends, strict=True)
            axes.hlines(numbers, 0, cycles, color=GREY, lw=0.6)
            axes.plot(cycles, numbers, mark, color=colour, ms=4, label=name)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(0.5, 1.2 * len(chains) + 1)  # with room for the legend
    if chains:
        axes.legend(frameon=False, fontsize=7, ncols=2, loc="upper left")
    yield "When each chain was first seen failed, or last seen good.", axes


def _creep(_: Any, result: CreepResult, new_axes: NewAxes) -> Figures:
    axes = new_axes("Stress (MPa)", "Steady creep rate (1/s)")
    for temp_c in sorted({each.temp_c for each in result.flows})[:MAX_CONDITIONS_DRAWN]:
        points = sorted((each.stress_mpa, each.rate_per_s) for each in result.flows if each.temp_c == temp_c)
        axes.plot(*zip(*points, strict=True), "o-", ms=4, lw=1, label=f"{temp_c:g} °C")
    if all(each.stress_mpa > 0 and each.rate_per_s > 0 for each in result.flows):
        log_scale(axes, "xy")
    _legend(axes)
    yield "The steady creep rate against stress, at each temperature.", axes


def _reliability(_: Any, result: Any, new_axes: NewAxes) -> Figures:
    if isinstance(result, LifeResult) and result.life is not None:
        axes, edge = new_axes("Age (cycles)", "Reliability (%)"), believable(result.life, result.confidence)
        ages = edge.quantile(SPAN[:, None])
        axes.fill_betweenx(100 - 100 * SPAN, ages.min(1), ages.max(1), color=BLUE, alpha=0.15, lw=0)
        axes.plot(result.life.curve.quantile(SPAN), 100 - 100 * SPAN, color=BLUE)
        log_scale(axes, "x")
        yield "The predicted reliability, with the band of the model's doubt.", axes


PAGES: dict[str, tuple[str, Callable[[Any, Any, NewAxes], Figures]]] = {
    "fit": ("Life test", _fit),
    "compare": ("Two designs compared", _compare),
    "demonstrate": ("Demonstration test", _demonstration),
    "failures": ("Daisy-chain failures", _chains),
    "creep": ("Steady creep", _creep),
    "alt": ("Life against stress", _life_stress),
    "engelmaier": ("Engelmaier's model", _reliability),
    "steinberg": ("Steinberg's model", _reliability),
    "loop": ("Joint simulation", _loop),
    "simulate": ("Simulated assembly", simulation_figures),
    "power-law": ("Life against energy", _power_law),
    "design": ("Models side by side", _side_by_side),
}


def _page(job: str) -> tuple[str, Callable[[Any, Any, NewAxes], Figures]]:
    return PAGES.get(job, (JOBS[job].summary.removesuffix("."), _reliability))


def draw_life(job: str, request: Any, result: Any, new_axes: NewAxes) -> list[tuple[str, Axes]]:
    """A job's plots, each with its caption. A job with none of its own shows the reliability of its life, if any."""
    return list(_page(job)[1](request, result, new_axes))


def write_life_report(job: str, request: Any, result: Any, path: Path) -> None:
    """Write the report of a `phm life` job."""
    title = _page(job)[0] + (f": {name}" if (name := getattr(request, "name", None)) else "")
    figures = [(caption, as_svg(axes)) for caption, axes in draw_life(job, request, result, new_axes)]
    write_page(path, "life.html", title=title, result=result, figures=figures, blocks=blocks(job, result))
