"""Measuring a drawn scale bar: a solid bar, a line with ticks, a line parted by its label, or ticks alone."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from image_tools.basics import Mask, Pixels
from image_tools.files.rulers import ruler_spans

MIN_LENGTH_PX = 12  # a shorter mark is part of a letter
MAX_LENGTH_SHARE = 0.75  # of the width; anything longer is a frame
RIVAL_SHARE = 0.2  # of the bar's length; shorter lines are dashes and underscores
NEAR_ROWS = 40  # a plain line gives way to a fainter mark with ticks that is this near
MAX_LINES = 200  # more than this is texture, and not worth pairing up
MAX_TICKS = 3000  # likewise


Ends = tuple[float, float, float, float]
"""x1, y1, x2, y2 in pixels."""


@dataclass(frozen=True)
class _Line:
    """A level line from `left` to `right`: the centres of its end ticks where it has them, else its ends."""

    left: float
    right: float
    row: float
    thickness: int
    ticked: tuple[bool, bool]

    @property
    def length(self) -> float:
        return self.right - self.left


@dataclass(frozen=True)
class ScaleBar:
    """The length of a drawn scale bar, in pixels.

    `rival_px` is the length of another mark that could be the bar.
    """

    length_px: float
    rival_px: float | None
    ends: Ends | None = None


def find_scale_bar(pixels: Pixels, data_bar_row: int | None) -> ScaleBar | None:
    """The drawn bar, looked for in the data bar first and then on the picture."""
    longest = MAX_LENGTH_SHARE * pixels.shape[1]
    for region in ([] if data_bar_row is None else [pixels[data_bar_row:]]) + [pixels]:
        low, span = region.min(), np.ptp(region)
        levels = (0.88, 0.12) if region is pixels else (0.5, 0.7, 0.3)  # some bars are drawn in grey or colour
        found = [
            [[mark for mark in kind if mark.length < longest] for kind in _marks(np.asarray(ink))]
            for level in levels
            for ink in (region > low + level * span, region < low + level * span)
            if ink.mean() < 0.5
        ]
        # Ticks say that a mark is a scale bar. A plain line might be anything, so it comes second.
        for kind in range(2 if region is pixels else 3):
            for marks in found:
                if marks[kind]:
                    lengths = [[mark.length for mark in each] for each in marks]
                    bar = max(marks[kind], key=lambda mark: mark.length)
                    best, row = bar.length, float(bar.row + len(pixels) - len(region))
                    rivals = [length for each in lengths[: max(kind + 1, 2)] for length in each]
                    rivals.remove(best)
                    rivals = [length for length in rivals if length > RIVAL_SHARE * best and abs(length - best) > 3]
                    pieces = sum(abs(length - best) <= 3 for length in lengths[kind]) > 1 and kind > 0
                    if kind and region is pixels and (ticked := _ticked_near(pixels, row, longest)):
                        return ticked
                    ends = (float(bar.left), row, float(bar.right), row)
                    return ScaleBar(float(best), max(rivals, default=best if pieces else None), ends)
    return None


def _ticked_near(pixels: Pixels, row: float, longest: float) -> ScaleBar | None:
    """The line at `row` may be a rule in a data bar that was not recognised."""
    top = max(int(row) - NEAR_ROWS, 0)
    near = pixels[top : int(row) + NEAR_ROWS]
    bright = np.asarray(near > near.min() + 0.5 * np.ptp(near))
    marks = [mark for ink in (bright, ~bright) for mark in _marks(ink)[0] if 3 * MIN_LENGTH_PX <= mark.length < longest]
    if len(marks) != 1:
        return None
    (mark,) = marks
    return ScaleBar(float(mark.length), None, (float(mark.left), top + mark.row, float(mark.right), top + mark.row))


def _marks(ink: Mask) -> tuple[list[_Line], list[_Line], list[_Line]]:
    """The marks with ticks at both ends, the plain bars, and the hairlines."""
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
    arms_of = []
    for a, b in combinations(sorted(lines, key=lambda line: line.left)[:MAX_LINES], 2):
        arms, gap = (a.right - a.left, b.right - b.left), b.left - a.right
        alike = abs(a.row - b.row) <= 1 and abs(a.thickness - b.thickness) <= 1
        mirrored = a.ticked == b.ticked[::-1] and not a.ticked[1] and abs(arms[0] - arms[1]) <= 0.15 * max(arms)
        if alike and mirrored and 0 < gap < 4 * max(arms):
            lines.append(_Line(a.left, b.right, a.row, a.thickness, (a.ticked[0], b.ticked[1])))
            arms_of += [a, b] if a.ticked[0] else []
    lines = [line for line in lines if line not in arms_of]
    ticked = [line for line in lines if all(line.ticked)]
    plain = [line for line in lines if not any(line.ticked) and line.thickness > 1]
    hairs = [line for line in lines if not any(line.ticked) and line.thickness == 1]
    return ticked + _rulers(ticks[:MAX_TICKS], ink), plain, [line for line in hairs if line.length >= 3 * MIN_LENGTH_PX]


def _as_line(mark: Mask, top: int, left: int) -> _Line | None:
    depth = mark.sum(0)
    full = np.flatnonzero(mark.mean(1) > 0.93)
    thickness, width = len(full), len(depth)
    if thickness and full[0] == 0 and full[-1] == len(mark) - 1 and width > 4 * len(mark):
        return _Line(
            left, left + width, top + len(mark) / 2, len(mark), (False, False)
        )  # solid, or a frame part filled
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


def _rulers(ticks: list[tuple[int, float]], ink: Mask) -> list[_Line]:
    """`ticks` has the row under each, and its column."""
    rows: dict[int, list[float]] = {}
    for row, column in sorted(ticks):
        rows.setdefault(row, []).append(column)
    return [
        _Line(left, right, row - 1, 1, (True, True))
        for row, columns in rows.items()
        for left, right in ruler_spans(columns, ink[row - 2])
    ]
