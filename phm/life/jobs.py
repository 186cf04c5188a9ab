"""Every `phm life` job, as data in and data out. The command line and the service both run these."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, get_type_hints

import numpy as np
from pydantic import ValidationError

from models.lifedata.sample import NoEstimateError, NoShapeError
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Output
from phm.life import answers
from phm.life.examples import EXAMPLES
from phm.life.from_design import acceleration, energy, first_order, joints, overview, power_law
from phm.life.from_design import joint_loop as simulation
from phm.life.from_tests import daisy_chains as chains
from phm.life.from_tests import distribution_fit as fit
from phm.life.from_tests import life_stress as stress
from phm.life.from_tests import planning
from phm.life.simulated.job import simulate
from phm.life.summaries import SUMMARIES

FIXED_SHAPE = "Fix the shape from like tests with --shape; 4 is usual for a Weibull"
# The fields of requests that hold a list, where the command line repeats a flag of another name.
FLAGS = {"ages": "at", "b_lives": "b_life", "changes": "change", "factors": "factor"}


@contextmanager
def guarded() -> Iterator[None]:
    """Turn the mathematics' refusals into errors for users. Inputs each in range can still overflow together."""
    try:
        with np.errstate(all="ignore"):  # a result cannot hold what overflowed, and is refused below
            yield
    except NoShapeError as error:
        raise PhmError("cannot_fit", f"{error}. {FIXED_SHAPE}") from None
    except NoEstimateError as error:
        raise PhmError("cannot_fit", str(error)) from None
    except (ArithmeticError, ValidationError, np.linalg.LinAlgError):
        raise PhmError("out_of_range", "these inputs give a number too large or small to hold; check units") from None


@dataclass(frozen=True)
class Job:
    summary: str
    request: type[Input]
    result: type[Output]
    example: dict[str, Any]
    work: Callable[[Any, Notes], Output]

    def run(self, request: Input, notes: Notes | None = None) -> Any:
        """A `result`, or a PhmError. `notes` are any doubts from reading the request's files."""
        with guarded():
            return self.work(request, notes or Notes())


def _job(name: str, work: Callable[[Any, Notes], Output]) -> Job:
    request, _, result = get_type_hints(work).values()
    return Job(SUMMARIES[name], request, result, EXAMPLES[name], work)


_WORK: dict[str, Callable[[Any, Notes], Output]] = {
    "fit": fit.fit,
    "compare": planning.compare,
    "demonstrate": planning.demonstrate,
    "failures": chains.failures,
    "accelerate": acceleration.accelerate,
    "alt": stress.life_stress,
    "scale": acceleration.scale,
    "strain": first_order.strain,
    "engelmaier": first_order.engelmaier,
    "steinberg": first_order.steinberg,
    "creep": simulation.creep,
    "loop": simulation.loop,
    "simulate": simulate,
    "elements": joints.elements,
    "energy": energy.energy,
    "power-law": power_law.power_law,
    "package": joints.package,
    "design": overview.side_by_side,
    "show": answers.show,
    "constants": overview.constants,
}
JOBS: dict[str, Job] = {name: _job(name, work) for name, work in _WORK.items()}
