"""Measuring a drawn scale bar: a solid bar, a line with ticks, a line parted by its label, or ticks alone."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from image_tools.basics import Mask, Pixels

MIN_LENGTH_PX = 12
MAX_LENGTH_SHARE = 0.75  # of the width; anything longer is a frame
MIN_TICKS, MIN_TICK_GAP_PX = 6, 4
MAX_LINES, MAX_TICKS = 200, 3000  # more than this is texture, and not worth pairing up


@dataclass(frozen=True)
class _Line:
    """A level line from `left` to `right`: the centres of its end ticks where it has them, else its ends."""

    left: float
    right: float
    row: float
    thickness: int
    ticked: tuple[bool, bool]


def scale_bar_px(pixels: Pixels, data_bar_row: int | None) -> float | None:
    """The bar's length in pixels, looked for in the data bar first and then on the picture."""
    longest = MAX_LENGTH_SHARE * pixels.shape[1]
    for region in ([] if data_bar_row is None else [pixels[data_bar_row:]]) + [pixels]:
        low, span = region.min(), np.ptp(region)
        levels = (0.88, 0.12) if region is pixels else (0.5, 0.7, 0.3)  # some bars are drawn in grey or colour
        found = [
            _lengths(np.asarray(ink))
            for level in levels
            for ink in (region > low + level * span, region < low + level * span)
            if ink.mean() < 0.5
        ]
        # Ticks say that a mark is a scale bar. A plain line might be anything, so it comes second.
        for kind in (0, 1):
            for lengths in found:
                fitting = [length for length in lengths[kind] if length < longest]
                if fitting:
                    return float(max(fitting))
    return None


def _lengths(ink: Mask) -> tuple[list[float], list[float]]:
    """The lengths of the marks with ticks at both ends, and of the plain bars."""
    labels, _ = ndimage.label(ink, np.ones((3, 3)))
    lines, ticks = [], []
    for index, (y, x) in enumerate(ndimage.find_objects(labels), start=1):
        height, width = y.stop - y.start, x.stop - x.start
        if y.stop == len(ink) or x.start == 0 or x.stop == ink.shape[1]:
            continue  # a frame, or the picture beside the panel
        if width >= MIN_LENGTH_PX and width > height:
            line = _as_line(labels[y, x] == index, y.start, x.start)
            lines += [line] if line else []
        elif height >= max(4, 1.5 * width) and (labels[y, x] == index).mean() > 0.9:
            ticks.append((y.stop, (x.start + x.stop) / 2))
    for a, b in combinations(sorted(lines, key=lambda line: line.left)[:MAX_LINES], 2):
        arms, gap = (a.right - a.left, b.right - b.left), b.left - a.right
        alike = abs(a.row - b.row) <= 1 and abs(a.thickness - b.thickness) <= 1
        mirrored = a.ticked == b.ticked[::-1] and not a.ticked[1] and abs(arms[0] - arms[1]) <= 0.15 * max(arms)
        if alike and mirrored and 0 < gap < 4 * max(arms):
            lines.append(_Line(a.left, b.right, a.row, a.thickness, (a.ticked[0], b.ticked[1])))
    ticked = [line.right - line.left for line in lines if all(line.ticked)]
    plain = [line.right - line.left for line in lines if not any(line.ticked) and line.thickness > 1]
    return ticked + _rulers(ticks[:MAX_TICKS]), plain


def _as_line(mark: Mask, top: int, left: int) -> _Line | None:
    depth = mark.sum(0)
    full = np.flatnonzero(mark.mean(1) > 0.93)
    thickness, width = len(full), len(depth)
    if not thickness or full[-1] - full[0] >= thickness or width < 2.5 * thickness:
        return None
    tall = depth > thickness + 1
    if tall.mean() > 0.3:
        return None
    ticks = [run for (run,) in ndimage.find_objects(ndimage.label(tall)[0])]
    first = ticks[0] if ticks and ticks[0].start <= 1 else None
    last = ticks[-1] if ticks and ticks[-1].stop >= width - 1 else None
    if mark.shape[0] > thickness + 2 and not (first or last):
        return None  # a T, or a word on its underline
    return _Line(
        left=left + ((first.start + first.stop) / 2 if first else 0),
        right=left + ((last.start + last.stop) / 2 if last else width),
        row=top + float(full.mean()),
        thickness=thickness,
        ticked=(first is not None, last is not None),
    )


def _rulers(ticks: list[tuple[int, float]]) -> list[float]:
    """From first to last of each evenly spaced row of ticks, which Hitachi draws with no line."""
    lengths = []
    for row in {row for row, _ in ticks}:
        x = np.sort([x for other, x in ticks if other == row])
        start = 0
        while start + MIN_TICKS <= len(x):
            gaps = np.diff(x[start:])
            even = int(np.argmin(np.append(np.abs(gaps - gaps[0]) <= 1.5, False)))
            if even + 1 >= MIN_TICKS and gaps[0] >= MIN_TICK_GAP_PX:
                lengths.append(float(x[start + even] - x[start]))
            start += even
    return lengths
