"""Frames through a temperature cycle: their order, and the range of shear over them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from image_tools.files.decode import full_pages
from phm.measuring.batch import Job
from phm.measuring.paths import natural_order
from phm.measuring.results import StrainMeasurement


def with_pages(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, with one for each page of a TIFF stack, since each page is a frame."""
    frames, taken = [], {job.stem.casefold() for job in jobs}
    for job in jobs:
        pages = [] if job.error else full_pages(job.path)
        for page in pages:
            stem = f"{job.stem}-page{page}"
            while stem.casefold() in taken:
                stem += "-"
            frames.append(replace(job, stem=stem, page=page))
        frames += [] if pages else [job]
    return frames


def frame_numbers(paths: Sequence[Path]) -> list[int]:
    """Each file's place in the cycle, from 1.

    Files that differ only in their numbers count in natural order, whatever order a shell put them in.
    """
    order = list(range(len(paths)))
    if len({re.sub(r"[0-9]+", "0", str(path).casefold()) for path in paths}) == 1:
        order.sort(key=lambda index: natural_order(paths[index]))
    numbers = {index: number for number, index in enumerate(order, start=1)}
    return [numbers[index] for index in range(len(paths))]


@dataclass
class Series:
    """The shear of each line, with its standard error, by frame. Frame 0 is the reference, which has none."""

    top: dict[int, tuple[float, float]] = field(default_factory=lambda: {0: (0.0, 0.0)})
    bottom: dict[int, tuple[float, float]] = field(default_factory=lambda: {0: (0.0, 0.0)})
    doubtful: list[int] = field(default_factory=list)

    def add(self, frame: int, result: StrainMeasurement | None) -> None:
        """A frame's result, or None if it failed. A missing frame may have been the peak."""
        if result is not None:
            self.top[frame], self.bottom[frame] = (result.top, result.top_se), (result.bottom, result.bottom_se)
        if result is None or (result.needs_review and not result.is_reference):
            self.doubtful.append(frame)

    def range(self) -> tuple[float, float]:
        """The larger of the two lines' swings from least to greatest, and its standard error."""
        ends = [(max(line.values()), min(line.values())) for line in (self.top, self.bottom)]
        return max((high[0] - low[0], math.hypot(high[1], low[1])) for high, low in ends)

    def fields(self) -> dict[str, float | bool]:
        """The shear strain range, its standard error, and whether any frame behind it was doubtful."""
        swing, se = self.range()
        return {"range": swing, "range_se": se, "range_needs_review": bool(self.doubtful)}
