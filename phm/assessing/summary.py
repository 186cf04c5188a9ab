"""The answer in a sentence."""

from phm.assessing.findings import FAR_OFF_CYCLES, Findings, OwnWear
from phm.core.intervals import Interval
from phm.core.notes import Notes
from phm.core.text import amount, percent


def summary(found: Findings, notes: Notes) -> str:
    """The age, the life used and the life left, in one sentence."""
    text = _by_age(found) if found.own is None else _by_wear(found, found.own)
    return f"Needs review. {text}." if found.doubted(notes) else f"{text}."


def _by_age(found: Findings) -> str:
    age, used, interval = found.equivalent, found.life_used, f"{100 * found.confidence:g} % interval"
    if found.logged:
        text = f"The joint has a logged age of {_logged(age)}"
    elif found.blind:
        text = f"The readings cannot tell this joint's age: anything from {_span(age)} fits"
    else:
        text = f"The damage equals about {_estimate(age, f'{interval} ')}"
    rul = found.rul_days if found.mixed else found.rul
    if rul is not None and used is not None:
        if found.rul is not None and found.rul.b10 > FAR_OFF_CYCLES and found.far_off:
            text += ", and this cycling is too gentle to wear it out"
        elif found.blind:
            text += f", and {_span(rul)} may remain ({interval})"
        else:
            text += ", but by its damage " if found.overruled else ", "
            text += f"{_share(used)} of its characteristic life{' is used' * found.overruled}, and about "
            text += _estimate(rul, f"{interval} " * found.logged, " remain")
    return text


def _by_wear(found: Findings, own: OwnWear) -> str:
    text = f"At a logged age of {_logged(found.equivalent)}, the" if found.logged else "The"
    text += f" joint {own.condition.state}"
    if own.condition.failed:
        return f"{text}: it has failed"
    interval, rul = f"{100 * found.confidence:g} % interval ", found.rul_days if found.mixed else found.rul
    text += f": {'about ' * (own.share.median >= 0.005)}{_share(own.share)} of its life is used"
    if rul is None:
        return f"{text} ({interval}{percent(own.share.low).removesuffix(' %')} to {percent(own.share.high)})"
    if found.rul is not None and found.rul.b10 > FAR_OFF_CYCLES and found.far_off:
        return f"{text}, and this cycling is too gentle to wear it out"
    return f"{text}, and about {_estimate(rul, interval, ' remain')}"


def _logged(age: Interval) -> str:
    return f"{age.median:,.0f} cycles" if age.unit == "cycles" else amount(age.median, age.unit)


def _share(used: Interval) -> str:
    return percent(used.median) if used.median >= 0.005 else "under 1 %"


def _estimate(interval: Interval, label: str, verb: str = "") -> str:
    median, ends = amount(interval.median, interval.unit, interval.low, interval.high).split(" (")
    return f"{median}{verb} ({label}{ends}"


def _span(interval: Interval) -> str:
    return f"{amount(interval.low, interval.unit)} to {amount(interval.high, interval.unit)}"
