"""Every model that a design gives enough for, side by side; and the list of all published constants."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

from pydantic import Field

from phm.calibration.constants import (
    AccelerationSet,
    CreepSet,
    EnergySet,
    MaterialSet,
    acceleration_sets,
    creep_sets,
    energy_sets,
    material_sets,
    named,
    published,
)
from phm.calibration.saved_life import MAX_NOTES, Cycled, Name, SavedLife
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Notice, Output, suggest
from phm.life.answers import Estimate, LifeResult, Result, answers_of, believable, estimate, inherit, noted
from phm.life.from_design.design import Design
from phm.life.from_design.energy import EnergyResult, correlate
from phm.life.from_design.first_order import engelmaier, steinberg
from phm.life.from_design.joint_loop import assembly_of, loop
from phm.life.simulated.job import simulate
from phm.life.simulated.results import SimulateRequest

# A life that carries a warning with one of these codes does not apply to the design.
MISMATCHES = ("alloy_mismatch", "method_mismatch", "other_cycle")
# Lives further apart than this factor get a warning; it is the accuracy that Darveaux claims for one model.
MAX_LIFE_RATIO = 2.0
SAME_CYCLE = 0.05  # cycles whose settings agree within this share count as one; chambers hold them no closer


class DesignRequest(SimulateRequest):
    """A design to run through every model, and any known lives to show beside the results."""

    beside: list[SavedLife] = Field([], max_length=10, description="Lives to show beside the models, as from a test")
    pick: Name | None = Field(None, description="The row to save; by default the shortest life that applies")


class Row(Output):
    """One model's life for the design, in cycles. `b1` is the age by which 1 % have failed."""

    model: str
    applies: bool = Field(description="False if it is for another alloy, method or cycle")
    characteristic_life: Estimate
    b1: float
    median: float
    life: SavedLife


class Skipped(Output):
    """A model that gave no life for the design, and the reason."""

    model: str
    reason: Notice


class DesignResult(LifeResult):
    """Every model's life for a design. The main life is that of the `picked` model."""

    models: list[Row]
    skipped: list[Skipped]
    picked: str
    spread: float = Field(description="The longest characteristic life that applies, over the shortest")


def side_by_side(request: DesignRequest, notes: Notes) -> DesignResult:
    """The life by each model that the design has the inputs for. By default the shortest that applies is picked."""
    rows, skipped = [], []
    for name, run in _models(request):
        try:
            life = run(Notes()).life
            if life is None:
                raise PhmError("incomplete_design", "no `constants` are named to turn its energy into a life")
        except PhmError as error:
            if error.code not in ("incomplete_design", "out_of_range", "not_converged"):
                raise
            skipped.append(Skipped(model=name, reason=Notice(code=error.code, message=error.message)))
        else:
            rows.append(_row(name, life, request.confidence))
    if not rows:
        reasons = "; ".join(f"{each.model}: {each.reason.message}" for each in skipped)
        raise PhmError("incomplete_design", f"no model gives a life. {reasons}")
    fitting = [row for row in rows if row.applies] or rows
    lives = [row.life.characteristic_life for row in fitting]
    picked, spread = fitting[lives.index(min(lives))], max(lives) / min(lives)
    if request.pick is not None:
        names = [row.model for row in rows]
        if request.pick not in names:
            raise PhmError("invalid_option", f"--pick {request.pick}: {suggest(request.pick, names)}")
        picked = rows[names.index(request.pick)]
    if spread > MAX_LIFE_RATIO:
        notes.warn("models_disagree", f"The lives differ {spread:.2g}-fold. Only a test can say which is right.")
    if not any(row.applies for row in rows):
        notes.warn("needs_review", "No model is for this alloy and method, so these lives are only a rough guide.")
    inherit(picked.life, notes)
    life = picked.life.model_copy(update={"warnings": tuple(notes.warnings[-MAX_NOTES:])})
    return DesignResult(
        models=rows, skipped=skipped, picked=picked.model, spread=spread, **answers_of(life, request, notes)
    )


def _models(design: DesignRequest) -> Iterator[tuple[str, Callable[[Notes], LifeResult]]]:
    for name, model in (("engelmaier", engelmaier), ("steinberg", steinberg), ("loop", loop)):
        yield name, partial(model, design)
    if design.package.layers or design.anchor:
        yield "simulate", partial(simulate, design)
    if design.energy is None or design.energy.constants is None:
        yield "energy", partial(_from_energy, design, None)
    else:
        # Mirza's three correlations share their alloy and method, so one energy serves them all.
        sets, name = energy_sets(), design.energy.constants
        shared = named(sets, name, "set of energy constants").energy_range_mpa
        for each in [key for key in sets if sets[key].energy_range_mpa] if shared else [name]:
            yield each, partial(_from_energy, design, each)
    for number, life in enumerate(design.beside, 1):
        yield f"beside-{number}", partial(_beside, design, life)


def _from_energy(design: Design, constants: str | None, notes: Notes) -> LifeResult:
    (given,) = design.need("energy")
    how = given.model_copy(update={"constants": constants})
    return EnergyResult(**correlate(given.mpa, how, assembly_of(design), notes))


def _beside(design: Design, life: SavedLife, notes: Notes) -> LifeResult:
    pairs = [(getattr(life, name), getattr(design.cycle.cycled(), name)) for name in Cycled.model_fields]
    pairs.append((life.swing_c, design.cycle.swing_c))
    if any(None not in pair and abs(pair[0] - pair[1]) > SAME_CYCLE * max(map(abs, pair)) for pair in pairs):
        notes.warn("other_cycle", f"{life.name} holds for another cycle. Carry it over with `phm life accelerate`.")
    life = life.model_copy(update={"warnings": (*life.warnings, *notes.warnings)[-MAX_NOTES:]})
    return LifeResult(life=life, warnings=[], assumptions=[])


def _row(name: str, life: SavedLife, confidence: float) -> Row:
    return Row(
        model=name,
        applies=not any(warning.code in MISMATCHES for warning in life.warnings),
        characteristic_life=estimate(lambda each: each.characteristic_life(), life.curve, believable(life, confidence)),
        b1=life.curve.quantile(0.01),
        median=life.curve.quantile(0.5),
        life=life,
    )


class ConstantsRequest(Input):
    """Which kind of published constants to list."""

    kind: Literal["acceleration", "multipliers", "creep", "energy", "materials"] | None = Field(
        None, description="By default all"
    )


class Change(Output):
    """One of Levin's changes to a package, and the factor by which it multiplies life."""

    change: str
    value: float


class ConstantsResult(Result):
    """The published sets of constants, by kind and by the name that a request can give."""

    acceleration: dict[str, AccelerationSet] = Field({})
    multipliers: dict[str, Change] = Field({})
    creep: dict[str, CreepSet] = Field({})
    energy: dict[str, EnergySet] = Field({})
    materials: dict[str, MaterialSet] = Field({})


def constants(request: ConstantsRequest, notes: Notes) -> ConstantsResult:
    """The built-in published constants of one kind, or of all kinds."""
    kinds = {
        "acceleration": acceleration_sets(),
        "multipliers": published("levin")["multipliers"],
        "creep": creep_sets(),
        "energy": energy_sets(),
        "materials": material_sets(),
    }
    chosen = {kind: sets for kind, sets in kinds.items() if request.kind in (None, kind)}
    return ConstantsResult(**chosen, **noted(notes))
