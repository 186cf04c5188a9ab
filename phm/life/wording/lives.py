"""What is said of any life."""

from collections.abc import Callable

from phm.calibration.saved_life import SavedLife
from phm.core.text import score
from phm.life.answers import Estimate, LifeResult

Block = str | list[list[str]]
"""A paragraph, or a table whose first row is its header."""

MAX_ROWS_SHOWN = 25  # about one screen of a terminal; the JSON has every row
TITLES = {
    "weibull": "Weibull",
    "weibull3": "three-parameter Weibull",
    "lognormal": "lognormal",
    "exponential": "exponential",
}


def chance(share: float) -> str:
    """A probability as a percentage, with enough digits to tell it from 0 % and from 100 %."""
    if share < 0.5:
        return f"{100 * share:.3g} %" if share > 1e-9 or share == 0 else "under 1e-7 %"
    return f"{100 - float(f'{100 * (1 - share):.2g}'):.9g} %" if share < 1 - 1e-9 or share == 1 else "over 99.9999999 %"


def row(label: str, found: Estimate, form: Callable[[float], str] = score) -> list[str]:
    """A table row of a label, an estimate and its interval. `form` turns each number into text."""
    low, high = ("no limit" if end is None else form(end) for end in (found.low, found.high))
    return [label, "–" if found.value is None else form(found.value), f"{low} to {high}"]


def heading(title: str, confidence: float) -> list[str]:
    """The header of a table of estimates, which names the interval's confidence."""
    return [title, "Estimate", f"{100 * confidence:g} % interval"]


def shortened(header: list[str], rows: list[list[str]]) -> list[Block]:
    """A table of at most `MAX_ROWS_SHOWN` rows, with a line that counts any that were left out."""
    more = [f"... and {len(rows) - MAX_ROWS_SHOWN:,} more; --json gives all."] * (len(rows) > MAX_ROWS_SHOWN)
    return [[header, *rows[:MAX_ROWS_SHOWN]], *more]


def source(result: LifeResult) -> list[Block]:
    """A line with the saved life's name and origin; nothing if the result has no life."""
    return [f"{result.life.name}: {result.life.source}"] if result.life else []


def life(result: LifeResult) -> list[Block]:
    """Tables of the B-lives, mean and characteristic life, and of reliability at each age; then the distribution."""
    if result.characteristic_life is None or result.mean_life is None:
        return []
    table = [heading(f"Life ({result.unit})", result.confidence)]
    table += [row(f"B{each.percent:g}", each) for each in result.b_lives]
    table += [row("Mean", result.mean_life), row("Characteristic (63.2 %)", result.characteristic_life)]
    if any(each.rank_low or each.rank_high for each in result.b_lives):
        ranks = [_between(each.rank_low, each.rank_high) for each in result.b_lives]
        table = [[*cells, more] for cells, more in zip(table, ["By ranks alone", *ranks, "", ""], strict=True)]
    found: list[Block] = [table]
    for at in result.ages:
        rows = [row("Reliability", at.reliability, chance), row("Failure rate (FIT)", at.fit)]
        rows += [row("Failures in the fleet", at.fleet_failures)] if at.fleet_failures else []
        found.append([heading(f"At {at.age:,g} {result.unit}", result.confidence), *rows])
    return [*found, _distribution(result.life)] if result.life else found


def _between(low: float | None, high: float | None) -> str:
    if low and high:
        return f"{score(low)} to {score(high)}"
    return f"over {score(low)}" if low else f"under {score(high)}" if high else "–"


def _distribution(life: SavedLife) -> str:
    spread = f"sigma {life.sigma:.3g}" if life.sigma else f"shape {life.shape:.3g}"
    free = f", no failure before {score(life.failure_free)} cycles" * bool(life.failure_free)
    cycle = "an unstated cycle" if life.t_min_c is None else f"{life.t_min_c:g} to {life.t_max_c:g} °C"
    cycle = f"a swing of {life.swing_c:g} K" if life.swing_c and life.t_min_c is None else cycle
    length = f", {life.cycle_hours:.3g} h a cycle" if life.cycle_hours else ""
    return f"Distribution: {TITLES[life.distribution]}, {spread}{free}; for {cycle}{length}."
