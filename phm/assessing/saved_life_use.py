"""The saved life that a case names, and the cycle for which it is taken to hold."""

import hashlib

from phm.calibration.alloys import unlike_alloys
from phm.calibration.saved_life import Cycled, read_life
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.duty.environment import Mission
from phm.duty.own_life import OwnLife

USUAL_TEST_HOURS = 1.0


def own_life(case: Case, mission: Mission | None, alloy: str, notes: Notes) -> OwnLife | None:
    """The case's saved life, if it names one. `alloy` is the joint's."""
    if case.life is None:
        return None
    if isinstance(case.life, str):
        saved, sha256 = read_life(case.folder / case.life.replace("\\", "/"))
    else:
        saved, sha256 = case.life, hashlib.sha256(case.life.model_dump_json().encode()).hexdigest()
    for warning in saved.warnings:
        notes.warn(warning.code, f"In the saved life: {warning.message}")
    notes.assume(f"Life is that of {saved.name!r}. The calibration only carries it to any other cycle.")
    if saved.alloy and unlike_alloys(saved.alloy, alloy):
        notes.warn("alloy_mismatch", f"The saved life is for {saved.alloy}, but the joint is taken to be {alloy}.")
    service = case.service
    cycled = [each for each in (service, mission) if each is not None and (each.mixed or each.kind == "cycling")]
    hours = saved.cycle_hours or next((each.cycle_hours for each in cycled if each.cycle_hours), None)
    if hours and hours > USUAL_TEST_HOURS and not saved.cycle_hours and (saved.t_min_c is not None or saved.swing_c):
        hours = USUAL_TEST_HOURS
        message = f"The saved life's cycle has no length, so it was taken as {hours:g} h, as is usual in tests."
        notes.warn("extrapolated", f"{message} Save it with --cycle-hours.")
    if saved.t_min_c is not None or not cycled:
        return OwnLife(saved, sha256, Cycled(t_min_c=saved.t_min_c, t_max_c=saved.t_max_c, cycle_hours=hours))
    cycles = {(each.t_min_c, each.t_max_c, each.cycle_hours) for each in cycled}
    if len(cycles) > 1 or any(each.mixed for each in cycled):
        message = (
            "life: the case has several cycles, so the saved life must say which it is for, with t_min_c and t_max_c"
        )
        raise PhmError("invalid_case", message)
    low, high, _ = cycles.pop()
    if saved.swing_c:
        if low is None or high is None:
            message = f"life: it holds for a swing of {saved.swing_c:g} K, so the case needs t_min_c and t_max_c"
            raise PhmError("invalid_case", message)
        notes.assume("The saved life names only its swing, so it is taken to hold about this case's mean temperature.")
        low, high = (low + high - saved.swing_c) / 2, (low + high + saved.swing_c) / 2
    else:
        notes.assume("The saved life names no cycle, so it is taken to hold for this case's.")
    known = low is not None and high is not None
    cycle = Cycled.model_construct(t_min_c=low if known else None, t_max_c=high, cycle_hours=hours)
    return OwnLife(saved, sha256, cycle, any_length=hours is None and not saved.swing_c)
