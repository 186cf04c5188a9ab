"""Each job's result in sentences and tables, which the terminal and the report both show."""

from typing import Any

from phm.life.answers import LifeResult
from phm.life.wording import designs, lives, tests
from phm.life.wording.lives import Block

_LEADS = {
    "fit": tests.fit,
    "compare": tests.compare,
    "demonstrate": tests.demonstrate,
    "failures": tests.failures,
    "accelerate": tests.accelerate,
    "alt": tests.life_stress,
    "scale": tests.scale,
    "strain": designs.strain,
    "engelmaier": designs.engelmaier,
    "steinberg": designs.steinberg,
    "creep": designs.creep,
    "loop": designs.loop,
    "simulate": designs.simulate,
    "elements": designs.elements,
    "energy": designs.energy,
    "power-law": designs.power_law,
    "package": designs.package,
    "design": designs.side_by_side,
    "show": lives.source,
    "constants": designs.constants,
}


def blocks(job: str, result: Any) -> list[Block]:
    """The paragraphs and tables of a job's result: its own findings first, then the tables of any life."""
    lead: Any = _LEADS[job]
    return [*lead(result), *(lives.life(result) if isinstance(result, LifeResult) else ())]
