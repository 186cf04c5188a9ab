"""Life against stress, fitted across test conditions and carried to the one of use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import chdtrc

from models.arrays import FloatArray
from models.growth import BOLTZMANN_EV
from models.lifedata.acceleration import inverse_kelvin
from models.lifedata.bounds import region
from models.lifedata.distribution import Distribution
from models.lifedata.likelihood import Fit, maximum_likelihood
from models.lifedata.sample import NoEstimateError, Sample
from phm.calibration.saved_life import Cycled, Hours, Temperature, family_of
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Number, Output, validate
from phm.core.text import span
from phm.core.units import MIN_SWING_C
from phm.life.answers import Estimate, LifeResult, answers, estimate, noted, repeat
from phm.life.from_tests.inference import (
    POOR_FIT_P_VALUE,
    Fitting,
    life_uncertainty,
    note_failures,
    small_test_widening,
)
from phm.life.from_tests.life_data import LifeData

MAX_ROWS = 5000  # different rows; each bound takes many fits over them all
MAX_CONDITIONS = 100  # more suggests a measured stress on each row, and not a set one
OWN_FIT_FAILURES = 5  # with fewer, a condition's own fit is too rough to test the law against
MIN_SEPARATION = 1e-3  # the least singular value of the standardised stresses, under which they move as one
SAME_LEVEL = 1e-6  # stresses that differ by less differ only by rounding

Level = Annotated[Number, Field(ge=1e-12, le=1e12)]
Range = Annotated[Number, Field(ge=MIN_SWING_C, le=800)]
Model = Literal["auto", "arrhenius", "inverse-power", "coffin-manson", "norris-landzberg"]


@dataclass(frozen=True)
class StressTerm:
    """ln life gains the named coefficient times `column` of the stress."""

    coefficient: str
    column: Callable[[FloatArray], FloatArray]


_ARRHENIUS = StressTerm("activation_energy_ev", lambda temp_c: inverse_kelvin(temp_c) / BOLTZMANN_EV)
TERMS = {
    "temp_c": _ARRHENIUS,
    "t_max_c": _ARRHENIUS,
    "stress": StressTerm("stress_exponent", lambda stress: -np.log(stress)),
    "delta_t_c": StressTerm("swing_exponent", lambda swing: -np.log(swing)),
    "cycle_hours": StressTerm("frequency_exponent", lambda hours: -np.log(hours)),
}
MODELS: dict[Model, tuple[str, ...]] = {
    "auto": tuple(TERMS),
    "arrhenius": ("temp_c", "t_max_c"),
    "inverse-power": ("stress",),
    "coffin-manson": ("delta_t_c",),
    "norris-landzberg": ("delta_t_c", "cycle_hours", "temp_c", "t_max_c"),
}


class Stresses(Input):
    """A condition. A cycle is any two of `t_min_c`, `t_max_c` and `delta_t_c`, or its swing alone."""

    temp_c: Temperature | None = Field(None, description="A steady temperature, or a cycle's mean")
    stress: Level | None = Field(None, description="Any other: a voltage, a strain range, a load")
    t_min_c: Temperature | None = None
    t_max_c: Temperature | None = None
    delta_t_c: Range | None = None
    cycle_hours: Hours | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.t_min_c is not None and self.t_max_c is None and self.delta_t_c is None:
            raise ValueError("t_min_c needs t_max_c or delta_t_c")
        if self.t_min_c is not None and self.t_max_c is not None:
            swing = self.t_max_c - self.t_min_c
            if swing < MIN_SWING_C or abs(swing - (self.delta_t_c or swing)) > 0.5:
                raise ValueError("t_max_c must be above t_min_c, by delta_t_c if that is given")
        return self

    def levels(self) -> dict[str, float]:
        """The stresses that are given, by name, with a cycle as its hot end and its swing."""
        found = self.model_dump(exclude_none=True)
        if (low := found.pop("t_min_c", None)) is not None:
            found.setdefault("t_max_c", low + (self.delta_t_c or 0.0))
            found["delta_t_c"] = found["t_max_c"] - low
        return found


class Group(Input):
    """The lives at one test condition."""

    condition: Stresses
    data: LifeData


class StressRequest(Fitting):
    """Life tests at several conditions, the law to fit across them, and the condition of use."""

    groups: list[Group] = Field(min_length=1, max_length=MAX_CONDITIONS)
    use: Stresses | None = None
    model: Model = Field("auto", description="auto has a term for each stress that the tests vary")
    distribution: Literal["weibull", "lognormal", "exponential"] = "weibull"


class AtCondition(Output):
    """The characteristic life at one test condition, and its acceleration factor."""

    condition: dict[str, float]
    failed: int
    survived: int
    characteristic_life: float = Field(description="By the fitted law")
    own_characteristic_life: float | None = Field(description="From this condition's lives alone, at the law's shape")
    factor: float | None = Field(description="Life in use over life here")


class StressResult(LifeResult):
    """A fitted law of life against stress, and the life that it gives in use."""

    distribution: str
    shape: float | None
    sigma: float | None
    intercept: float = Field(description="ln scale = intercept + Ea / kT - each exponent times ln of its stress")
    parameters: dict[str, Estimate]
    ln_likelihood: float
    p_value: float | None = Field(description="Of the law and its one shape, against a fit to each condition")
    conditions: list[AtCondition]


def life_stress(request: StressRequest, notes: Notes) -> StressResult:
    """The law of life against stress that fits all the conditions with one shape, and the life in use."""
    samples, levels = [each.data.sample() for each in request.groups], _levels(request)
    if sum(len(each.count) for each in samples) > MAX_ROWS:
        raise PhmError("too_large", f"a life-stress fit takes up to {MAX_ROWS:,} different rows")
    if not any(each.failures for each in samples):
        raise NoEstimateError("no unit failed at any condition. `phm life fit --shape` can bound the life at one")
    names = _terms(request.model, levels, notes)
    raw = np.column_stack([TERMS[name].column(levels[name]) for name in names])
    centre, spread = raw.mean(0), raw.std(0)
    rows = np.column_stack([np.ones(len(raw)), (raw - centre) / spread])
    if len(rows) <= len(names) or np.linalg.svd(rows / np.sqrt(len(rows)), compute_uv=False)[-1] < MIN_SEPARATION:
        message = f"{' and '.join(names)} change together, so their effects cannot be told apart"
        raise PhmError("cannot_fit", f"{message}. Test another condition, or choose a simpler --model")
    kind, sigma = request.distribution, request.sigma(request.distribution)
    whole = Sample(*(np.concatenate([getattr(each, part) for each in samples]) for part in ("lower", "upper", "count")))
    fit = maximum_likelihood(whole, family_of(kind), np.repeat(rows, [len(each.count) for each in samples], 0), sigma)
    limit, p_value = request.limit(request.confidence, whole, fit), _lack_of_fit(samples, fit, sigma)
    note_failures(whole, None if sigma else fit.sigma, notes)
    notes.assume("Every condition, that of use included, fails in the same way and with the same shape.")
    if p_value is not None and p_value < POOR_FIT_P_VALUE:
        notes.warn("poor_fit", f"One law with one shape does not fit all the conditions (p = {p_value:.1g}).")
    parameters = _parameters(fit, limit, names, spread, kind, notes)
    fields: dict[str, Any] = {"confidence": request.confidence}
    use = None
    if request.use is not None:
        failing = np.array([each.failures > 0 for each in samples])
        row = np.append(1.0, (_use_columns(request.use.levels(), levels, names, failing, notes) - centre) / spread)
        known = _in_use(request.use.levels(), levels)
        use, edge, cycle = fit.distribution(row), region(fit, limit, row), _cycle(known)
        source = f"{whole.failures:,.0f} failures among {whole.units:,.0f} units at {len(rows)} conditions"
        stretch = 1.0 if sigma else small_test_widening(whole.failures, len(names) + 1)
        doubt = life_uncertainty(use, edge, limit) | {"widening": stretch}
        swing, lasting = _partial_cycle(known, cycle, notes)
        life = request.saved(kind, use, cycle, lasting, source, doubt | {"swing_c": swing})
        if life is None:
            repeat((each for each in lasting.warnings if each.code == "not_saved"), notes)
        fields = answers(request, use, edge, request.hours(cycle), notes) | {"life": life}
    groups = zip(request.groups, samples, rows, strict=True)
    return StressResult(
        unit=request.unit,
        distribution=kind,
        shape=None if kind == "lognormal" else 1 / fit.sigma,
        sigma=fit.sigma if kind == "lognormal" else None,
        intercept=fit.coefficients[0] - fit.coefficients[1:] @ (centre / spread),
        parameters=parameters,
        ln_likelihood=fit.ln_likelihood,
        p_value=p_value,
        conditions=[
            _life_at_condition(group.condition, sample, fit.distribution(row), use) for group, sample, row in groups
        ],
        **fields,
        **noted(notes),
    )


def _levels(request: StressRequest) -> dict[str, FloatArray]:
    each = [group.condition.levels() for group in request.groups]
    if any(levels.keys() != each[0].keys() for levels in each):
        raise PhmError("invalid_table", "every condition must give the same stresses")
    return {name: np.array([levels[name] for levels in each]) for name in TERMS if name in each[0]}


def _terms(model: Model, levels: Mapping[str, FloatArray], notes: Notes) -> list[str]:
    varied = [name for name, values in levels.items() if np.ptp(values) > SAME_LEVEL * np.abs(values).max()]
    names = [name for name in varied if name in MODELS[model] and (name != "t_max_c" or "temp_c" not in varied)]
    if not names:
        raise PhmError(
            "cannot_fit", f"the tests must vary {' or '.join(MODELS[model])}; they vary {varied or 'nothing'}"
        )
    if left := [name for name in varied if name not in names]:
        notes.warn("unused_input", f"The tests also vary {' and '.join(left)}, which this model has no term for.")
    return names


def _parameters(
    fit: Fit, limit: float, names: list[str], spread: FloatArray, kind: str, notes: Notes
) -> dict[str, Estimate]:
    found = {}
    for name, row, size in zip(names, np.eye(len(names) + 1)[1:], spread, strict=True):
        edge, key = region(fit, limit, row), TERMS[name].coefficient
        value, low, high = float(row @ fit.coefficients / size), np.min(edge.mu) / size, np.max(edge.mu) / size
        found[key] = Estimate(value=value, low=low, high=high)
        if value < 0:
            notes.warn("needs_review", f"The fit has life growing with {name}. Check the table.")
        if key == _ARRHENIUS.coefficient:
            found["activation_k"] = Estimate(**{end: each / BOLTZMANN_EV for end, each in found[key]})
    if fit.parameters > len(names) + 1:
        power = 1 if kind == "lognormal" else -1
        found["sigma" if power > 0 else "shape"] = estimate(lambda each: each.sigma**power, fit.distribution(row), edge)
    return found


def _use_columns(
    use: Mapping[str, float], levels: Mapping[str, FloatArray], names: list[str], failing: np.ndarray, notes: Notes
) -> FloatArray:
    if missing := [name for name in names if name not in use]:
        raise PhmError("invalid_option", f"the use condition needs {' and '.join(missing)}, as --use {missing[0]}=X")
    for name, value in use.items():
        if name not in levels:
            notes.warn("unused_input", f"The tests do not give {name}, so life is taken not to depend on it.")
        elif not (tested := levels[name][failing]).min() - SAME_LEVEL <= value <= tested.max() + SAME_LEVEL:
            effect = "The bounds trust the law that far" if name in names else "The fit has no term for it"
            notes.warn("extrapolated", f"Failures were seen at {name} = {span(*tested)}, not {value:g}. {effect}.")
    return np.array([TERMS[name].column(np.array(use[name])) for name in names])


def _in_use(use: Mapping[str, float], levels: Mapping[str, FloatArray]) -> dict[str, float]:
    """The use condition, with what all the tests shared where the user was silent."""
    return {name: float(values[0]) for name, values in levels.items() if not np.ptp(values)} | dict(use)


def _partial_cycle(known: Mapping[str, float], cycle: Cycled, notes: Notes) -> tuple[float | None, Notes]:
    """What a saved life must keep of a condition that is no whole cycle: its swing, and notes of the rest."""
    lasting = Notes(list(notes.warnings), list(notes.assumptions))
    if "stress" in known:
        lasting.assume(f"The life holds at a stress of {known['stress']:g}.")
    if cycle.t_min_c is not None:
        return None, lasting
    for name in known.keys() & {"temp_c", "t_max_c"}:
        lasting.warn("needs_review", f"It holds at {name} = {known[name]:g} and the tests' swing, which was not given.")
    return known.get("delta_t_c"), lasting


def _cycle(known: Mapping[str, float]) -> Cycled:
    fields = {"cycle_hours": known.get("cycle_hours")}
    if (swing := known.get("delta_t_c")) and ("t_max_c" in known or "temp_c" in known):
        high = known["t_max_c"] if "t_max_c" in known else known["temp_c"] + swing / 2
        fields |= {"t_min_c": high - swing, "t_max_c": high}
    return validate(Cycled, fields, "invalid_option", "the use cycle")


def _lack_of_fit(samples: list[Sample], fit: Fit, sigma: float | None) -> float | None:
    """The likelihood ratio against a fit to each condition. One with no failure is fitted perfectly by endless life."""
    failing = [each for each in samples if each.failures]
    freedom = len(failing) * (1 if sigma else 2) - fit.parameters
    if freedom < 1 or min(each.failures for each in failing) < OWN_FIT_FAILURES:
        return None
    try:
        own = sum(maximum_likelihood(each, fit.likelihood.family, sigma=sigma).ln_likelihood for each in failing)
    except NoEstimateError:
        return None
    bartlett = 1 - np.mean([1.5 / each.failures for each in failing])
    return float(chdtrc(freedom, max(2 * (own - fit.ln_likelihood), 0.0) * bartlett))


def _life_at_condition(condition: Stresses, sample: Sample, law: Distribution, use: Distribution | None) -> AtCondition:
    try:
        own = float(maximum_likelihood(sample, law.family, sigma=float(law.sigma)).distribution().characteristic_life())
    except NoEstimateError:
        own = None
    return AtCondition(
        condition=condition.model_dump(exclude_none=True),
        failed=round(sample.failures),
        survived=round(sample.units - sample.failures),
        characteristic_life=law.characteristic_life(),
        own_characteristic_life=own,
        factor=None if use is None else np.exp(use.mu - law.mu),
    )
