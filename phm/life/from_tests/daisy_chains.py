"""Failure times from daisy-chain resistance logs."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.arrays import FloatArray
from models.lifedata.detection import Crossing, baseline_ohm, first_crossing
from phm.calibration.saved_life import MIN_LIFE, Name
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Number, Output
from phm.life.answers import Result, noted
from phm.life.from_tests.life_data import LifeData, Start, require_lengths

MAX_CHAINS = 2000  # more suggests that the column of names holds something else
MAX_READINGS = 2_000_000  # in all, since a request holds every one in memory
OPEN_OHM = 1e6  # meters write an overload as 9.9e37 or as a word; no whole chain is near a megohm
DEFAULT_RISE_PERCENT = 50.0  # Lau's, for his PBGA 256
RECOVERED = 0.5  # a crack may close when cold, but a chain that is whole for most later cycles had a glitch
COLLAPSED = 0.2  # of a baseline; cold copper keeps about half
UNLIKE = 10.0  # times the usual baseline; like chains are far nearer
NAMES_SHOWN = 5  # in one warning, which then counts the rest

Ohm = Annotated[Number, Field(gt=0, le=OPEN_OHM)]


class Chain(Input):
    """One daisy chain's resistance, reading by reading."""

    name: Name
    cycle: list[Start] = Field(min_length=1, max_length=MAX_READINGS, description="A cycle may have many readings")
    ohm: list[Annotated[Number, Field(ge=0, le=1e300)]] = Field(
        max_length=MAX_READINGS, description=f"{OPEN_OHM:g} or more is open"
    )

    @model_validator(mode="after")
    def _paired(self) -> Self:
        require_lengths(self, "cycle", "ohm")
        return self


class FailuresRequest(Input):
    """A chain fails when it opens, or by whichever of the given criteria it meets first."""

    chains: list[Chain] = Field(min_length=1, max_length=MAX_CHAINS)
    rise_percent: Number | None = Field(None, ge=0.01, le=1e6, description="Over the baseline; 100 is a doubling")
    rise_ohm: Ohm | None = Field(None, description="Over the baseline")
    limit_ohm: Ohm | None = None
    open_only: bool = False
    consecutive: int = Field(1, ge=1, le=1000, description="Readings in a row that must meet it")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.open_only and (self.rise_percent or self.rise_ohm or self.limit_ohm):
            raise ValueError("`open_only` excludes the other criteria")
        if sum(len(chain.ohm) for chain in self.chains) > MAX_READINGS:
            raise ValueError(f"over the limit of {MAX_READINGS:,} readings in all")
        return self


class Outcome(Output):
    """Whether one chain failed, and between which cycles."""

    name: str
    status: Literal["failed", "survived", "excluded"]
    cycles_lower: float | None
    cycles_upper: float | None = Field(description="Equal to the lower if every cycle was logged; null if it survived")
    baseline_ohm: float
    limit_ohm: float


class FailuresResult(Result):
    """Each daisy chain's cycles to failure under the stated criterion."""

    criterion: str
    failed: int
    survived: int
    chains: list[Outcome]
    data: LifeData | None = Field(description="The outcomes, as the fit takes them")


def failures(request: FailuresRequest, notes: Notes) -> FailuresResult:
    """The cycle at which each chain first met the failure criterion, or to which it survived."""
    percent = request.rise_percent
    if not (percent or request.rise_ohm or request.limit_ohm or request.open_only):
        percent = DEFAULT_RISE_PERCENT
        notes.assume(f"A chain fails at a rise of {percent:g} %. Other criteria give lives that differ severalfold.")
    notes.assume("A chain's baseline is its highest reading in the first cycle logged.")
    ends, outcomes = (
        (min(min(each.cycle) for each in request.chains), max(max(each.cycle) for each in request.chains)),
        [],
    )
    doubts: dict[str, list[str]] = {}
    for chain in request.chains:
        order = np.argsort(chain.cycle, kind="stable")
        cycle, ohm = np.array(chain.cycle)[order], np.array(chain.ohm)[order]
        base = baseline_ohm(cycle, ohm)
        if percent and not base:
            raise PhmError("invalid_table", f"{chain.name} starts at 0 ohm, so it has no per cent rise; use --rise-ohm")
        limits = (percent and base * (1 + percent / 100), request.rise_ohm and base + request.rise_ohm)
        limit = min(each for each in (*limits, request.limit_ohm, OPEN_OHM) if each)
        crossing = first_crossing(cycle, ohm, limit, request.consecutive)
        outcomes.append(_outcome(chain.name, crossing, base, limit))
        for doubt in _doubts(outcomes[-1], crossing, cycle, *ends) + _odd_readings(chain, base):
            doubts.setdefault(doubt, []).append(chain.name)
    usual = np.quantile([each.baseline_ohm for each in outcomes], 0.25, method="lower")
    if odd := [each.name for each in outcomes if each.status != "excluded" and each.baseline_ohm > UNLIKE * usual > 0]:
        doubts["the baseline is far above the others'. Check that it is a chain, and in their unit."] = odd
    for doubt, names in doubts.items():
        more = f" and {len(names) - NAMES_SHOWN:,} more" * (len(names) > NAMES_SHOWN)
        notes.warn("needs_review", f"{', '.join(names[:NAMES_SHOWN])}{more}: {doubt}")
    criteria = (
        percent and f"a rise of {percent:g} %",
        request.rise_ohm and f"a rise of {request.rise_ohm:g} ohm",
        request.limit_ohm and f"{request.limit_ohm:g} ohm",
        "an open circuit",
    )
    repeated = f", in {request.consecutive} readings in a row" * (request.consecutive > 1)
    kept = [each for each in outcomes if each.status != "excluded"]
    columns = {name: [getattr(each, name) for each in kept] for name in ("cycles_lower", "cycles_upper")}
    return FailuresResult(
        criterion=" or ".join(each for each in criteria if each) + repeated,
        failed=sum(each.status == "failed" for each in kept),
        survived=sum(each.status == "survived" for each in kept),
        chains=outcomes,
        data=LifeData.model_validate(columns) if kept else None,
        **noted(notes),
    )


def _outcome(name: str, crossing: Crossing, base: float, limit: float) -> Outcome:
    lower, upper = crossing.last_good or 0.0, crossing.first_bad
    fields = {"name": name, "baseline_ohm": base, "limit_ohm": limit}
    if base >= limit or (lower if upper is None else upper) < MIN_LIFE:
        return Outcome(status="excluded", cycles_lower=None, cycles_upper=None, **fields)
    if upper is not None and upper - lower <= 1:
        lower = upper
    return Outcome(status="survived" if upper is None else "failed", cycles_lower=lower, cycles_upper=upper, **fields)


def _odd_readings(chain: Chain, base: float) -> list[str]:
    steps = np.diff(chain.cycle)
    returns = (steps < 0).any() and (steps > 0).any() and len(set(chain.cycle)) <= np.count_nonzero(steps)
    found = {
        "the cycles go back and repeat, as if the counter restarted or specimens share a name. They were merged, "
        "so the lives may be far too short.": returns,
        "the resistance collapses. If that is how the logger writes an open circuit, replace it by OPEN.": (
            base < OPEN_OHM and min(chain.ohm) < COLLAPSED * base
        ),
    }
    return [doubt for doubt, holds in found.items() if holds]


def _doubts(outcome: Outcome, crossing: Crossing, cycle: FloatArray, start: float, end: float) -> list[str]:
    if outcome.status == "excluded":
        return ["left out, for having no good first cycle. That is a fault of assembly or wiring, not of fatigue."]
    at_once = crossing.first_bad is not None and crossing.first_bad < cycle[0] + 2
    found = {
        "failed within two cycles of the baseline. Check that it was read hot, as warm copper reads higher.": at_once,
        "good again for most cycles after the failure. If it was a glitch, use --consecutive.": (
            crossing.recovered > RECOVERED
        ),
        "no reading in the log's first cycle, so the baseline is a later one.": cycle[0] >= start + 1,
        "met the criterion in runs too short to count.": crossing.ignored > 0,
        "the readings stop early, and it counts as a survivor to there. A blank may hide an open circuit.": (
            outcome.status == "survived" and cycle[-1] < end - 1
        ),
    }
    return [doubt for doubt, holds in found.items() if holds]
