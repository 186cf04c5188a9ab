"""What is said of tests, and of carrying their lives elsewhere."""

import math
from collections.abc import Mapping

from phm.core.text import PARAMETERS, score
from phm.life.answers import Estimate
from phm.life.from_design.acceleration import AccelerateResult, ScaleResult
from phm.life.from_tests.daisy_chains import FailuresResult
from phm.life.from_tests.distribution_fit import FitResult
from phm.life.from_tests.life_stress import StressResult
from phm.life.from_tests.planning import CompareResult, DemonstrateResult
from phm.life.wording.lives import TITLES, Block, chance, heading, row, shortened

METHODS = {"mle": "maximum likelihood", "rry": "rank regression on Y", "rrx": "rank regression on X"}
LABELS = PARAMETERS | {
    "scale": "Scale",
    "sigma": "Sigma of ln life",
    "failure_free": "Failure-free life",
    "activation_k": "The same over k (K)",
    "stress_exponent": "Exponent of the stress",
}


def _parameters(parameters: Mapping[str, Estimate], confidence: float) -> Block:
    return [heading("Parameter", confidence), *(row(LABELS[name], each) for name, each in parameters.items())]


def fit(result: FitResult) -> list[Block]:
    """The counts of failures and survivors, the goodness of fit, and a table of the fitted parameters."""
    counts = f"{result.failed:,} failed and {result.survived:,} survived"
    found = [f"{counts}: {TITLES[result.distribution]}, by {METHODS[result.method]}."]
    if (goodness := result.goodness) is not None:
        scores = {"r²": goodness.r_squared, "Anderson-Darling": goodness.anderson_darling}
        said = [f"{name} {value:.3g}" for name, value in scores.items() if value is not None]
        said.append("too few failures to test" if goodness.p_value is None else f"p = {goodness.p_value:.2g} for bends")
        rivals = [f"{each.distribution} {each.aicc:.1f}" for each in goodness.distributions if each.aicc is not None]
        found.append(f"Fit: {', '.join(said)}." + f" AICc, best first: {', '.join(rivals)}." * (len(rivals) > 1))
    return [*found, _parameters(result.parameters, result.confidence)]


def compare(result: CompareResult) -> list[Block]:
    """A verdict on which design has the longer mean life, and a table of the ratios of their lives and shapes."""
    (first, second), mean = result.names, result.mean_life
    longer, shorter = (second, first) if mean.ratio >= 1 else (first, second)
    sure = max(mean.confidence_second_greater, 1 - mean.confidence_second_greater)
    verdict = f"{longer} has a longer mean life than {shorter}, with a confidence of {chance(sure)}."
    if mean.greater is None:
        verdict = f"The tests do not show a difference in mean life. {longer} is ahead, with {chance(sure)} confidence."
    table = [["", first[:20], second[:20], "Ratio", f"{100 * result.confidence:g} % interval", "Ratio over 1"]]
    names = {f"B{result.b_percent:g}": result.b_life, "Mean life": mean}
    for name, each in (names | {"Characteristic life": result.characteristic_life, "Shape": result.shape}).items():
        ratio = [f"{each.ratio:.3g}", f"{each.low:.3g} to {each.high:.3g}", chance(each.confidence_second_greater)]
        table.append([name, score(each.first), score(each.second), *ratio])
    return [verdict, table]


def demonstrate(result: DemonstrateResult) -> list[Block]:
    """The demonstration test's plan in words, and a table of the chance of passing it where that is known."""
    allowed = f"at most {result.failures} fail" if result.failures else "none fails"
    length = f"{math.ceil(result.test_cycles * (1 - 1e-12)):,}"
    plan = (
        f"Test {result.units:,} units for {length} cycles. If {allowed}, the reliability at {result.cycles:,g} cycles "
        f"is at least {chance(result.reliability)}, with {chance(result.confidence)} confidence."
    )
    rows = [[f"{each.life_factor:g} ×", chance(each.passes)] for each in result.chances]
    return [plan, [["True life over the least that meets it", "Passes"], *rows]] if rows else [plan]


def failures(result: FailuresResult) -> list[Block]:
    """The failure criterion, and a table of each daisy chain's status, cycles and resistances."""
    rows = []
    for each in result.chains:
        ends = dict.fromkeys(f"{end:,.10g}" for end in (each.cycles_lower, each.cycles_upper) if end is not None)
        rows.append([each.name[:30], each.status, " to ".join(ends), score(each.baseline_ohm), score(each.limit_ohm)])
    lead = f"{result.failed:,} failed and {result.survived:,} survived. Failure is {result.criterion}."
    return [lead, *shortened(["Chain", "Status", "Cycles", "Baseline (ohm)", "Limit (ohm)"], rows)]


def accelerate(result: AccelerateResult) -> list[Block]:
    """The acceleration factor with its interval, and the factor by each published model."""
    hours = f", and {score(result.time_factor)} times as many hours" if result.time_factor else ""
    others = ", ".join(f"{name} {factor:.3g}" for name, factor in result.models.items())
    return [
        f"By {result.model}, a joint lasts {result.factor:.3g} times as many cycles in use as in test{hours}.",
        [heading("", result.confidence), row("Acceleration factor", result.factor_bounds)],
        f"Each published model: {others}.",
    ]


def condition(levels: Mapping[str, float]) -> str:
    """A test condition as text, such as "delta_t_c 100"."""
    return ", ".join(f"{name} {value:.4g}" for name, value in levels.items())


def life_stress(result: StressResult) -> list[Block]:
    """The fitted life-stress law's parameters, and a table of each condition's own life beside the law's."""
    rows = [
        [
            condition(each.condition),
            *(f"{count:,}" for count in (each.failed, each.survived)),
            *map(score, (each.own_characteristic_life, each.characteristic_life, each.factor)),
        ]
        for each in result.conditions
    ]
    tested = "" if result.p_value is None else f"; p = {result.p_value:.2g} against a fit to each"
    return [
        f"{len(rows)} conditions: {TITLES[result.distribution]}, with an intercept of {result.intercept:.5g}{tested}.",
        _parameters(result.parameters, result.confidence),
        *shortened(["Condition", "Failed", "Survived", "Own life", "By the law", "Factor"], rows),
        "At the use condition:" if result.mean_life else "Give --use for the life in service.",
    ]


def scale(result: ScaleResult) -> list[Block]:
    """A table of each change's life multiplier, and their product."""
    rows = [[each.change, f"{each.value:.3g}"] for each in result.multipliers]
    return [[["Change", "Multiplier"], *rows, ["Together", f"{result.factor:.3g}"]]]
