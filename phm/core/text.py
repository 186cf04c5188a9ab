"""Numbers and users' text, as people should read them."""

import re
from collections.abc import Iterable

# A spreadsheet may run a cell that starts with one of these; the last four are full-width forms.
FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
YEAR = {"hours": 8766.0, "days": 365.25}  # a mean calendar year, in each unit
LONG_YEARS = 2.0  # a judgement: from here on, a time is easier to read in years
MAX_NAME = 200  # characters
NAME_FAULT = f"a name cannot be blank, only dots, longer than {MAX_NAME} characters, or hold control characters"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
METRICS = {
    "bias": "Bias",
    "ssd": "SSD",
    "mse": "MSE",
    "mape": "MAPE %",
    "alpha_lambda": "α-λ",
    "relative_accuracy": "RA",
    "cra": "CRA",
    "prognostic_horizon": "Horizon",
    "convergence": "Convergence",
    "coverage": "Coverage",
    "crps": "CRPS",
}
PARAMETERS = {
    "coefficient": "Coefficient a",
    "exponent": "Exponent b",
    "shape": "Weibull shape",
    "activation_energy_ev": "Activation energy (eV)",
    "exponent_activation_energy_ev": "That of the exponent (eV)",
    "apparent_activation_energy_ev": "Apparent: of the damage, amid the test (eV)",
    "time_activation_energy_ev": "Of the time to a given damage (eV)",
    "swing_weight": "Weight of the peak, from 0 (mean) to 1",
    "swing_exponent": "Exponent of the swing",
    "frequency_exponent": "Exponent of the frequency",
    "initiation_share": "Share of the life before a crack starts",
    "initiation_sd": "Scatter between joints of ln cycles to start",
    "growth_sd": "Scatter between joints of ln growth",
}


def score(value: float | bool | None) -> str:
    """A metric as text: a rounded number, "pass" or "fail" for a verdict, or a dash if it is undefined."""
    if value is None or isinstance(value, bool):
        return {None: "–", True: "pass", False: "fail"}[value]
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def about(value: float) -> str:
    """A number as text, to at most three significant figures, since no estimate here is more precise."""
    if abs(value) >= 1e9:
        return f"{value:.1e}"
    if abs(value) >= 10:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.1f}".removesuffix(".0")


def amount(value: float, unit: str, *others: float) -> str:
    """Hours, days or cycles as text, with a long time in years. Any `others` follow in brackets as its interval."""
    year = YEAR.get(unit, float("inf"))
    scale, unit = (year, "years") if value >= LONG_YEARS * year else (1.0, unit)
    text = f"{about(value / scale)} {unit}"
    return f"{text} ({' to '.join(about(each / scale) for each in others)})" if others else text


def plain(message: str) -> str:
    """A message for a report's reader: without the field names in brackets, which help only a case's author."""
    return re.sub(r" \(`[^()]*`\)", "", message)


def span(*values: float) -> str:
    """The range of the values as text, such as "20 to 105", or one number if both ends round alike."""
    low, high = f"{min(values):.4g}", f"{max(values):.4g}"
    return low if low == high else f"{low} to {high}"


def percent(share: float) -> str:
    """A share as a whole percentage: 0.254 gives "25 %"."""
    return f"{about(round(100 * share))} %"


def fraction(share: float) -> str:
    """A relative error as a percentage with one decimal. A huge one, as noise can give, is "over 1,000 %"."""
    return f"{100 * share:.1f} %" if abs(share) < 10 else "over 1,000 %"


def as_text(cell: str) -> str:
    """A CSV cell, with an apostrophe in front if a spreadsheet might otherwise run it as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(FORMULA_MARKS) or cell[:1].isspace() else cell


def unfit_names(names: Iterable[str]) -> list[bool]:
    """Which of these could not be listed, or named in an address."""
    return [not name.strip(".") or len(name) > MAX_NAME or bool(_CONTROL.search(name)) for name in names]


def printable(text: object) -> str:
    """Text without the control codes that would drive a terminal, or the bytes that no encoding can write."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", str(text))
