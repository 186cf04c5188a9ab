"""Noticing a crack in a field that was imaged for its IMC layer or its particles.

A crack is empty, so it is a long, unbroken line that is darker than both its sides. So are scratches, thin layers,
grain boundaries and drawn marks. They are told from it by how dark they are, and by their course.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import Doubt, FloatArray, Mask, Pixels, binned
from image_tools.cracks.dark_lines import DarkLine, Valleys, dark_lines, find_valleys

# Thresholds here are judgements, unless a comment gives their origin.
WORKING_PIXELS = 1_500_000  # a larger image is binned to this, for speed
BINNINGS = (1, 3, 7)  # each finds cracks up to about 7 binned pixels wide
MIN_SIDE_PX = 24  # a smaller binned image has no room for a line and its sides
MIN_LENGTH = 0.12  # of the field's longer side; letters, particles and joined voids are shorter
MIN_LENGTH_PX = 48  # in a small region they are not
MIN_BINNED_LENGTH_PX = 24  # three of the widest valleys; anything stubbier is a void or a particle
MIN_SLENDERNESS = 4.0  # length over mean width; a few voids that touch have less

# Darkness is the share of its darker side's light that a line lacks.
LEVELS = (0.55, 0.33, 0.15)  # lines are sought at each, so that a crack comes free of fainter ones that cross it
HAIRLINE_DARKNESS = 0.25  # blur leaves this much of a thin line that wanders; unetched grain boundaries are fainter
PLAIN_DARKNESS = 0.47  # for a line that is smooth like a scratch, or wide or on an interface like a layer
PLAIN_DEPTH = 0.19  # of the field's brightness: in a dark pad, a scratch or a layer soon seems black
MIN_BINNED_SHARE = 0.7  # of its darkness; a line that binning dims more is thin, and is judged with less binning
MAX_GAP_SHARE = 0.15  # of a line may be under half its usual depth; a row of voids has more
INTERFACE_STEP = 0.1  # two sides that differ by this share are two phases
COMMON_SHARE = 0.1  # of what lies beside a line; if more is as dark as the line, the line is one of the phases
SMOOTH_PX = 0.6  # a smooth line strays less from its own trend, which the pixel grid alone nearly does
TREND_PX = 12.0  # that trend is the course averaged over about this far each way
INK_DARKNESS = 0.42  # a fainter line that happens to run straight was not drawn
RULED_PX = 1.5  # a drawn line keeps this close to a ruler
SQUARE_RUN_PX = 16  # a box's side keeps to one row or column, give or take a pixel, for this far
RULED_SHARE = 0.7  # of its course; the rest is an arrow's head or a bar's ticks
MARK_LENGTH = 0.6  # of the field; arrows and scale bars are shorter, unless they come in from the frame
LETTER_HEIGHT = 0.08  # of the field's longer side; a line of lettering is lower
LETTER_STROKES = 1.35  # met on average by a cut across it; a crack has one, and few branches
FRAME_PX = 6  # an end this close to the frame runs out of it
RIVAL_DARKNESS = 0.6  # of a line's own; other lines this dark are of its kind
RIVAL_LENGTH = 0.4  # of the shortest crack, or of half this line; shorter ones are no rivals
NETWORK_CELLS = 12  # each way; one crack with its branches crosses a fifth of these cells at most
NETWORK_SHARE = 0.33  # of the cells; lines that reach more are etched grain boundaries, streaks or a eutectic


@dataclass(frozen=True)
class SeenCrack:
    """A crack's pixels in the field, their box (x, y, width, height), and the distance between its ends."""

    mask: Mask
    box: tuple[int, int, int, int]
    length_px: float

    @property
    def doubt(self) -> Doubt:
        """The warning that a measurement of this field carries."""
        return Doubt(
            "crack_seen",
            f"a crack at least {self.length_px:.0f} pixels long seems to run through this field; "
            "image the whole joint and measure it with `phm measure crack`",
        )


def find_crack(pixels: Pixels) -> SeenCrack | None:
    """The longest stretch of crack in a grey field, or None if none is seen.

    A crack is seen if it spans an eighth of the field and is at most a twentieth of it wide. A hairline is missed
    where it is straight or lies on an interface, since a scratch or the relief of an etch looks the same.
    """
    factor = int(np.ceil(np.sqrt(pixels.size / WORKING_PIXELS)))
    if min(pixels.shape) < MIN_SIDE_PX * factor:
        return None
    field, brightness = _above_black(binned(pixels, factor))
    if brightness <= 0:
        return None
    found = []
    for binning in BINNINGS:
        if min(field.shape) < MIN_SIDE_PX * binning:
            break
        valleys = find_valleys(field, binning, brightness)
        shortest = max(MIN_LENGTH * max(field.shape), MIN_LENGTH_PX, MIN_BINNED_LENGTH_PX * binning)
        found += [
            (factor * line.length, factor * binning, line)
            for level in LEVELS
            for line in dark_lines(field, valleys, level, shortest)
            if line.length**2 > MIN_SLENDERNESS * line.region.sum() * binning**2
            and _is_empty(line, binning, brightness)
            and not _is_drawn_mark(line, binning, field)
            and not _is_one_of_many(line, valleys, shortest)
        ]
    if not found:
        return None
    length, step, line = max(found, key=lambda each: each[0] / each[1] ** 0.1)  # of two alike, the sharper outline
    mask = line.region.repeat(step, 0).repeat(step, 1)
    mask = np.pad(mask, [(0, want - got) for want, got in zip(pixels.shape, mask.shape, strict=True)])
    return SeenCrack(mask, _box(mask), length)


def _box(mask: Mask) -> tuple[int, int, int, int]:
    rows, columns = np.flatnonzero(mask.any(1)), np.flatnonzero(mask.any(0))
    return int(columns[0]), int(rows[0]), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1


def _above_black(pixels: Pixels) -> tuple[Pixels, float]:
    """The image with black at 0, and the level of its bright metal.

    Black is the file's own zero, unless the greys lie so far from that as to show an offset.
    """
    darkest, metal, brightest = np.quantile(binned(pixels, 2), (0.0005, 0.75, 0.9995))
    black = min(darkest, max(0.0, darkest - 2.0 * (brightest - darkest)))
    return pixels - np.float32(black), float(max(metal - black, (brightest - black) / 2))


def _is_empty(line: DarkLine, binning: int, brightness: float) -> bool:
    """Whether a line is unbroken, and darker than a phase, a scratch or a thin layer in its place would be."""
    sides = np.median(line.near, axis=2)
    bank = sides.min(0)
    depths = bank - ndimage.uniform_filter1d(line.floor, 3)
    depth, darkness = np.median(depths), np.median(depths / np.maximum(bank, 1e-3 * brightness))
    as_dark = np.median(line.floor) + depth / 4
    if np.mean((depths < depth / 2) & (line.floor > as_dark)) > MAX_GAP_SHARE:
        return False
    if binning > 1 and line.darkness < MIN_BINNED_SHARE * darkness:
        return False
    if np.mean(line.far < as_dark, axis=(1, 2)).min() > COMMON_SHARE:
        return False
    course = line.course / binning
    trend = ndimage.gaussian_filter1d(course, TREND_PX, axis=0, mode="nearest")
    heading = np.gradient(trend, axis=0)
    strays = np.abs(_cross(course - trend, heading)) / (np.hypot(*heading.T) + 1e-9)
    on_interface = abs(np.median(sides[0] - sides[1])) > INTERFACE_STEP * np.median(sides.max(0))
    if np.median(strays) < SMOOTH_PX:
        return bool(darkness > PLAIN_DARKNESS and depth > PLAIN_DEPTH * brightness)
    return bool(darkness > (PLAIN_DARKNESS if on_interface or binning > 1 else HAIRLINE_DARKNESS))


def _is_drawn_mark(line: DarkLine, binning: int, field: Pixels) -> bool:
    """Whether a line stops short of crossing the field, and is ruled, squared or written."""
    course, shape = line.course / binning, line.region.shape
    floor, bank = np.median(line.floor), np.median(line.near)
    ends = course[line.floor <= max(floor, (floor + bank) / 2)][[0, -1]]  # binning overshoots them
    span = np.max(np.abs(ends[1] - ends[0]) / shape)
    from_frame = np.minimum(ends, np.subtract(shape, 1) - ends).min() < FRAME_PX / binning + 1
    if not from_frame and _is_lettering(line, binning, field):
        return True
    if span > (MARK_LENGTH / 2 if from_frame else MARK_LENGTH):
        return False
    first, last = course[len(course) // 4], course[3 * len(course) // 4]
    ruled = np.abs(_cross(course - first, last - first)) < RULED_PX * np.hypot(*(last - first))
    run = min(SQUARE_RUN_PX, len(course) // 4)
    squared = np.abs(course[run:] - course[:-run]).min(1) < run / SQUARE_RUN_PX + 0.01
    inked = floor < (1 - INK_DARKNESS) * bank
    return bool(inked and max(ruled.mean(), squared.mean()) > RULED_SHARE) or _is_lettering(line, binning, field)


def _is_lettering(line: DarkLine, binning: int, field: Pixels) -> bool:
    """Whether a line fills a level or upright band, in which a cut across meets several strokes."""
    x, y, width, height = (binning * side for side in _box(line.region))
    ink = field[y : y + height, x : x + width] < (np.median(line.floor) + np.median(line.near)) / 2
    ink = ink if width > height else ink.T
    strokes = np.sum(ink[1:] & ~ink[:-1], axis=0) + ink[0]
    inked = np.count_nonzero(strokes)
    return bool(len(ink) < LETTER_HEIGHT * max(field.shape) and strokes.sum() > LETTER_STROKES * inked)


def _is_one_of_many(line: DarkLine, valleys: Valleys, shortest: float) -> bool:
    """Whether lines about as dark as this one run all over the field."""
    labels, long = valleys.regions(RIVAL_DARKNESS * line.darkness, RIVAL_LENGTH * max(shortest, line.length / 2))
    cells = np.argwhere(np.isin(labels, [index for index, _ in long])) * NETWORK_CELLS // labels.shape
    return len(np.unique(cells @ (NETWORK_CELLS, 1))) > NETWORK_SHARE * NETWORK_CELLS**2


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
