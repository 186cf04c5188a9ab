"""Carrying a life to another cycle or build: Norris-Landzberg factors, and Levin's multipliers."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from models.lifedata.acceleration import inverse_kelvin, inverse_power_exponent, norris_landzberg
from models.lifedata.distribution import Distribution
from phm.calibration.alloys import same_alloy, unlike_alloys
from phm.calibration.constants import AccelerationSet, acceleration_sets, levin_sd, named, published
from phm.calibration.saved_life import Age, Cycled, Name, SavedLife, Shape
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Number, Output
from phm.core.text import about
from phm.core.units import MIN_SWING_C
from phm.duty.life_laws import FREQUENCY_EXPONENT_SD, SWING_EXPONENT_SD
from phm.life.answers import Estimate, LifeResult, Questions, answers_of, inherit, noted, save, stretched
from phm.life.from_design.design import Minutes, Swing, require_solid

MAX_FACTOR = 100.0  # a judgement, as the sources state no limit: beyond it, the joint may fail in another way
MIN_CYCLE_HOURS = 0.1  # a judgement too: a quicker cycle does not warm package and board alike

Thickness = Annotated[Number, Field(ge=0.05, le=20)]


class Condition(Swing):
    """A temperature cycle in test or in use, with its hot dwell if that is known."""

    dwell_minutes: Minutes | None = Field(None, description="At the high temperature; Pan's form needs it")


class AccelerateRequest(Questions):
    """A test cycle and a use cycle, and optionally a life to carry from the first to the second."""

    use: Condition
    test: Condition | None = Field(None, description="By default, the life's own cycle")
    life: SavedLife | None = Field(None, description="In test; it is carried to the use cycle")
    model: Name | None = Field(None, description="By default norris-landzberg for SnPb, and osterman otherwise")
    alloy: Name | None = None
    swing_exponent: Number | None = Field(None, ge=0, le=10, description="In place of the model's")
    duration_exponent: Number | None = Field(None, ge=-2, le=2)
    activation_k: Number | None = Field(None, ge=0, le=20_000)


class AccelerateResult(LifeResult):
    """The acceleration factor from test to use, and the life in use if a test life was given."""

    model: str
    factor: float = Field(description="Cycles to failure in use over those in test")
    factor_bounds: Estimate
    time_factor: float | None = Field(description="The same in hours")
    models: dict[str, float] = Field(description="The factor by each published model that could be applied")


def accelerate(request: AccelerateRequest, notes: Notes) -> AccelerateResult:
    """The acceleration factor by a model of the Norris-Landzberg form, and any life carried to the use cycle."""
    sets, test, use = acceleration_sets(), _test_of(request), request.use
    tested = request.life.alloy if request.life else None
    if request.alloy and tested and unlike_alloys(request.alloy, tested):
        raise PhmError("invalid_option", f"the life is for {tested}, and no model carries it to {request.alloy}")
    alloy = request.alloy or tested
    name = request.model or ("norris-landzberg" if same_alloy(alloy or "", "SnPb") else "osterman")
    own = request.model_dump(include={"swing_exponent", "duration_exponent", "activation_k"}, exclude_none=True)
    model = named(sets, name, "acceleration model").model_copy(update=own)
    if (terms := _terms(model, test, use)) is None:
        dwells, hours = "hot dwell (--test-dwell-minutes, --use-dwell-minutes)", "length (MIN:MAX:HOURS)"
        needed = dwells if model.duration == "dwell" else hours
        raise PhmError("invalid_option", f"{name} needs both the test and the use cycle's {needed}")
    if len(own) < 3 and model.check(name, alloy, notes):
        require_solid(max(test.t_max_c, use.t_max_c), model.melts_c)
    for which, cycle in (("test", test), ("use", use)):
        if model.swing_range_c and not model.swing_range_c[0] <= cycle.swing_c <= model.swing_range_c[1]:
            fitted = "{} was fitted to swings of {:g} to {:g} K".format(name, *model.swing_range_c)
            notes.warn("extrapolated", f"{fitted}; the {which} cycle's is {cycle.swing_c:g} K.")
    factor, activation_sd = _factor(model, terms), np.std([each.activation_k for each in sets.values()], ddof=1)
    if not 1 / MAX_FACTOR <= factor <= MAX_FACTOR:
        notes.warn("extrapolated", f"No test supports a factor of {about(factor)}: the joint may fail in another way.")
    if min(each.cycle_hours or np.inf for each in (test, use)) < MIN_CYCLE_HOURS:
        notes.warn("extrapolated", "The models are for cycles slow enough to warm package and board alike.")
    distances = np.log(terms[0]), np.log(terms[1]), inverse_kelvin(terms[2]) - inverse_kelvin(terms[3])
    sd = float(np.linalg.norm(np.array([SWING_EXPONENT_SD, FREQUENCY_EXPONENT_SD, activation_sd]) * distances))
    notes.assume("Acceleration keeps the shape. Its doubt is the spread of the published constants, carried this far.")
    fields: dict[str, Any] = {"confidence": request.confidence} | noted(notes)
    if request.life is not None:
        fields = _carried(
            request, request.life.model_copy(update={"alloy": alloy}), factor, sd, use, f"carried by {name}", notes
        )
    reach = np.exp(ndtri((1 + request.confidence) / 2) * sd)
    return AccelerateResult(
        model=name,
        factor=factor,
        factor_bounds=Estimate(value=factor, low=factor / reach, high=factor * reach),
        time_factor=factor * use.cycle_hours / test.cycle_hours if use.cycle_hours and test.cycle_hours else None,
        models={key: _factor(each, its) for key, each in sets.items() if (its := _terms(each, test, use))},
        **fields,
    )


def _test_of(request: AccelerateRequest) -> Condition:
    known = {} if request.life is None else request.life.model_dump(include=set(Cycled.model_fields), exclude_none=True)
    given = {} if request.test is None else request.test.model_dump(exclude_none=True)
    for name in sorted(known.keys() & given.keys()):
        if known[name] != given[name]:
            raise PhmError("invalid_option", f"the life holds for {name} = {known[name]:g}, not {given[name]:g}")
    if "t_min_c" not in known | given:
        raise PhmError("invalid_option", "give the test cycle (--test), or a life that states its own")
    test = Condition.model_validate(known | given)
    if request.life and request.life.swing_c and abs(request.life.swing_c - test.swing_c) > MIN_SWING_C / 2:
        raise PhmError(
            "invalid_option", f"the life holds for a swing of {request.life.swing_c:g} K, not {test.swing_c:g}"
        )
    return test


def _terms(model: AccelerationSet, test: Condition, use: Condition) -> tuple[float, float, float, float] | None:
    """The ratios of swing and duration, and the two temperatures. None if a duration is missing."""
    tested, used = (each.dwell_minutes if model.duration == "dwell" else each.cycle_hours for each in (test, use))
    if not tested or not used:
        return None
    test_c, use_c = (each.t_max_c if model.temperature == "max" else each.mean_c for each in (test, use))
    return use.swing_c / test.swing_c, used / tested, use_c, test_c


def _factor(model: AccelerationSet, terms: tuple[float, float, float, float]) -> float:
    return float(norris_landzberg(*terms, model.swing_exponent, model.duration_exponent, model.activation_k))


def _carried(
    asked: Questions, life: SavedLife, factor: float, sd: float, cycle: Cycled, how: str, notes: Notes
) -> dict[str, Any]:
    inherit(life, notes)
    total = float(np.hypot(life.scale_sd, sd))
    fields: dict[str, Any] = life.model_dump(include={"shape_sd", "widening", "alloy"}) | {
        "swing_c": life.swing_c if cycle.t_min_c is None else None,
        "name": asked.name or life.name,
        "source": f"{life.source}, {how} (× {factor:.3g})",
        "scale_sd": total,
        "correlation": life.correlation * life.scale_sd / total if total else 0.0,
    }
    return answers_of(save(life.distribution, stretched(life, factor), cycle, notes, **fields), asked, notes)


class ScaleRequest(Questions):
    """A known life of a QFN, and how the new build and cycle differ from its own."""

    life: SavedLife | None = None
    cycles: Age | None = Field(None, description="In place of a life: the characteristic life from -40 to 125 °C")
    shape: Shape | None = Field(None, description="Goes with `cycles`; by default Levin's 8.5")
    changes: list[Name] = Field([], max_length=10, description="Levin's package multipliers, by name")
    factors: list[Annotated[Number, Field(ge=1e-3, le=1e3)]] = Field([], max_length=10, description="Your own")
    board_mm: Thickness | None = Field(None, description="The new board")
    from_board_mm: Thickness = Field(1.6, description="The known life's board")
    use: Swing | None = Field(None, description="The new cycle")

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if (self.life is None) == (self.cycles is None) or (self.life and self.shape):
            raise ValueError("give a saved `life`, or else `cycles` with an optional `shape`")
        return self


class Multiplier(Output):
    """One change of build or cycle, and the factor by which it multiplies life."""

    change: str
    value: float


class ScaleResult(LifeResult):
    """The life of the new build, in cycles. `factor` is the product of the `multipliers`."""

    factor: float
    multipliers: list[Multiplier]


def scale(request: ScaleRequest, notes: Notes) -> ScaleResult:
    """A known QFN life, scaled to another package, board or cycle by Levin's multipliers and any of the user's."""
    levin, life = published("levin"), request.life or _reference_life(request, notes)
    chosen = [named(levin["multipliers"], name, "multiplier") for name in request.changes]
    if len({each["group"] for each in chosen}) < len(chosen):
        raise PhmError("invalid_option", f"{', '.join(request.changes)}: two of these change the same feature")
    found = [Multiplier(change=each["change"], value=each["value"]) for each in chosen]
    if request.board_mm is not None:
        value = _board(request.board_mm) / _board(request.from_board_mm)
        found.append(Multiplier(change=f"board {request.from_board_mm:g} to {request.board_mm:g} mm", value=value))
    cycle: Cycled = life
    if request.use is not None:
        if life.t_min_c is None or life.t_max_c is None:
            raise PhmError("invalid_option", "the life does not say which cycle it holds for; save it with its cycle")
        ends = (life.t_min_c, life.t_max_c), (request.use.t_min_c, request.use.t_max_c)
        value = _profile(*ends[1], notes) / _profile(*ends[0], notes)
        found.append(Multiplier(change="{:g} to {:g} °C, to {:g} to {:g} °C".format(*ends[0], *ends[1]), value=value))
        if life.cycle_hours and request.use.cycle_hours not in (None, life.cycle_hours):
            raise PhmError("invalid_option", "no multiplier covers a cycle's length; use `phm life accelerate`")
        if request.use.cycle_hours and not life.cycle_hours:
            notes.warn("unused_input", "No multiplier covers a cycle's length, so the life is not corrected for it.")
        cycle = request.use.model_copy(update={"cycle_hours": life.cycle_hours or request.use.cycle_hours})
    if not found and not request.factors:
        raise PhmError("invalid_option", "nothing changes; give --change, --factor, --board-mm or --use")
    notes.assume("The multipliers act independently. Their doubt is how far Levin's scaled lives were from his tests.")
    if found:
        notes.assume("The package is a QFN like Amkor's 10 mm one, whose multipliers these are.")
    found += [Multiplier(change="your own", value=value) for value in request.factors]
    factor = float(np.prod([each.value for each in found]))
    fields = _carried(request, life, factor, levin_sd("scale"), cycle, "scaled by multipliers", notes)
    return ScaleResult(factor=factor, multipliers=found, **fields)


def _reference_life(request: ScaleRequest, notes: Notes) -> SavedLife:
    levin = published("levin")
    (low, high, _), shape = levin["profiles"][0], request.shape or levin["scaled_shape"]
    cycle = Cycled(t_min_c=low, t_max_c=high)
    notes.assume(f"The known life is from {low:g} to {high:g} °C, with a Weibull shape of {shape:g}.")
    curve = Distribution.weibull(request.cycles or 0.0, shape)
    return save("weibull", curve, cycle, notes, scale_sd=0.0, name="scaled life", source=f"{request.cycles:,g} cycles")


def _board(thickness_mm: float) -> float:
    known, values = np.array(published("levin")["board_mm"]).T
    if not known[0] <= thickness_mm <= known[-1]:
        message = f"the multipliers cover boards of {known[0]:g} to {known[-1]:g} mm, not {thickness_mm:g}"
        raise PhmError("out_of_range", f"{message}; give your own with --factor")
    return float(np.exp(np.interp(np.log(thickness_mm), np.log(known), np.log(values))))


def _profile(t_min_c: float, t_max_c: float, notes: Notes) -> float:
    """A listed cycle's multiplier, or else that of the nearest swing carried on by the list's own power law."""
    low, high, values = np.array(published("levin")["profiles"], dtype=float).T
    if (listed := (low == t_min_c) & (high == t_max_c)).any():
        return float(values[listed][0])
    swings, swing = high - low, t_max_c - t_min_c
    exponent, nearest = inverse_power_exponent(swings, values), np.abs(np.log(swings / swing)).argmin()
    notes.assume(f"For a cycle that is not listed, life goes as the swing to the power -{exponent:.2f}, and no more.")
    if not swings.min() <= swing <= swings.max():
        notes.warn("extrapolated", f"The multipliers cover swings of {swings.min():g} to {swings.max():g} K only.")
    return float(values[nearest] * (swings[nearest] / swing) ** exponent)
