"""A unit's temperature log as so much more of its lot's service."""

from pathlib import Path

import numpy as np

from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.duty.loads import Load
from phm.duty.log_cycles import count_log
from phm.duty.service_history import ServiceHistory
from phm.tables import TableOptions


def age_in_log(path: Path, options: TableOptions, offset_c: float, history: ServiceHistory, notes: Notes) -> float:
    """The age under the lot's service that does as much fatigue as the log's cycles did."""
    log, duty = count_log(path, options, None, offset_c, notes), history.duty
    assert duty.life is not None
    if (hottest := log.temp_c.max()) >= duty.calibration.solidus_c:
        message = f"{path.name}: it reaches {hottest:g} °C, where the solder is molten. Check its unit and its probe"
        raise PhmError("impossible_conditions", message)
    if not log.count.size:
        return 0.0
    share = Load.of_parts(duty.calibration, log.conditions, log.count).fatigue.share[0]
    return float(
        share * np.exp(history.candidates.weight @ np.log(duty.life.cycles * np.ones(len(history.candidates.weight))))
    )
