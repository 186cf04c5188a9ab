"""Finding the data bar: a flat panel with lettering on it, at or near the bottom of the picture."""

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels

LOWEST_TOP = 0.6  # of the height: no bar starts above this
HIGHEST_END = 0.88  # and none ends above this
TOLERANCES = (0.0, 0.012, 0.04)  # of the grey range: exact first, then as JPEG or resizing leaves a flat panel
MIN_ROWS = 9  # a lower panel could hold no lettering
PANEL_ROW_SHARE = 0.2  # of a row is bare panel, even through the lettering
RULE_ROWS = 6  # a ruled line or a scale bar may interrupt the panel for this many rows
INK_CONTRAST = 0.45  # of the grey range
MIN_GLYPHS = 3  # fewer marks could be particles
MIN_NOISY_GLYPHS = 12  # the same on a panel that has noise
NOISY_RUN = 15  # pixels along a row, whose median is taken there
MAX_GLYPH_FILL = 0.68  # most letters fill less of their box than this; round particles fill more
PANEL_CANDIDATES = 3  # the commonest greys that are tried as the panel's
MAX_GRAIN = 0.006  # of the grey range between neighbours; a drawn panel has no noise, and a dark pad has
STRAIGHT_SHARE = 0.7  # of the rise in panel at a bar's edge comes in one row; a pad's edge wanders
EDGE_ROWS = 10  # on each side of the edge hold that whole rise
LOWEST_LETTERING = 0.5  # of the rows searched; with no edge to go by, lettering above this is a label on the picture


def find_data_bar(pixels: Pixels) -> int | None:
    """The first row of the data bar, or None if there is none."""
    first = int(LOWEST_TOP * len(pixels))
    lower = pixels[first:]
    span = float(np.ptp(pixels))
    if span == 0:
        return None
    sample = lower[:, :: max(1, lower.shape[1] // 1000)]
    for tolerance in TOLERANCES:
        for level in _common_levels(sample[int((HIGHEST_END - 0.04) * len(pixels)) - first :]):
            panel = np.abs(sample - level) <= tolerance * span
            rows = _panel_rows(panel, int(HIGHEST_END * len(pixels)) - first)
            if rows is None or _grain(lower[rows]) > MAX_GRAIN * span:
                continue
            top = _top(lower[rows], panel, rows, level, span)
            if top is not None:
                return first + _with_border(sample, top, span)
    return _noisy_bar(pixels, first, span)


def _noisy_bar(pixels: Pixels, first: int, span: float) -> int | None:
    """A panel with noise on it is flat only in its medians. So is a pad, so it must have an edge and many letters."""
    lower, highest_end = pixels[first:], int(HIGHEST_END * len(pixels)) - first
    sample = lower[:, :: max(1, lower.shape[1] // 500)]
    whole = sample[:, : sample.shape[1] // NOISY_RUN * NOISY_RUN]
    medians = np.sort(whole.reshape(len(whole), -1, NOISY_RUN), axis=2)[..., NOISY_RUN // 2]
    if not medians.size:
        return None
    level = float(np.median(medians[-MIN_ROWS:]))
    panel = np.abs(medians - level) <= TOLERANCES[-1] * span
    rows = _panel_rows(panel, highest_end)
    if rows is None or not rows.start or not _straight(panel.mean(1), rows.start - 1):
        return None
    lettered = len(_glyphs(np.abs(lower[rows] - level) > INK_CONTRAST * span)) >= MIN_NOISY_GLYPHS
    return first + _with_border(medians, int(rows.start), span) if lettered else None


def _common_levels(pixels: Pixels) -> list[float]:
    levels, counts = np.unique(pixels[:: max(1, len(pixels) // 100)], return_counts=True)
    common = np.argsort(-counts, kind="stable")[:PANEL_CANDIDATES]
    return [float(levels[index]) for index in common if counts[index] > 0.03 * counts.sum()]


def _grain(pixels: Pixels) -> float:
    """The usual difference between neighbours, in the quieter columns: a panel may be a box."""
    steps = np.abs(np.diff(pixels[:, :: max(1, pixels.shape[1] // 1000)], axis=0))
    return float(np.quantile(np.median(steps, axis=0), 0.25))


def _panel_rows(panel: Mask, highest_end: int) -> slice | None:
    """The lowest run of rows that are largely panel."""
    share = panel.mean(1)
    bare = share > max(PANEL_ROW_SHARE, 0.35 * share.max())
    gap = max(RULE_ROWS, len(bare) // 50)
    joined = ndimage.binary_closing(np.pad(bare, gap), np.ones(gap + 1, dtype=bool))[gap:-gap]
    runs = [run for (run,) in ndimage.find_objects(ndimage.label(joined)[0])]
    runs = [run for run in runs if run.stop - run.start >= MIN_ROWS and run.stop > highest_end]
    return runs[-1] if runs else None


def _top(pixels: Pixels, panel: Mask, rows: slice, level: float, span: float) -> int | None:
    """Where the bar begins, if these rows hold lettering."""
    share = panel.mean(1)
    width = pixels.shape[1]
    columns = np.flatnonzero(panel[rows].mean(0) > 0.5) * width // panel.shape[1]
    if columns.size < 0.2 * panel.shape[1]:
        return None
    glyphs = _glyphs(np.abs(pixels[:, columns[0] : columns[-1] + 1] - level) > INK_CONTRAST * span)
    if len(glyphs) < MIN_GLYPHS:
        return None
    start = int(rows.start)
    text_top = start + min(box.start for box in glyphs)
    # The bar's edge is the last sharp rise in panel above its lettering.
    rise = share[2 : text_top + 2] - share[:text_top] if text_top + 2 <= len(share) else np.zeros(0)
    edges = np.flatnonzero(rise[max(start - 2, 0) : start + 12] > 0.3 * share[rows].max()) + max(start - 2, 0)
    if start > 0 and edges.size and _straight(share, int(edges[0])):
        return int(edges[0]) + 1 + int(share[edges[0] + 1] - share[edges[0]] < 0.15)
    # The picture is as flat and dark as the panel, so only the lettering shows where the bar is.
    margin = int(np.median([box.stop - box.start for box in glyphs]))
    blank = share[max(text_top - margin, 0) : text_top - 2]
    low = text_top > max(margin, LOWEST_LETTERING * len(share))
    return text_top - margin // 2 if low and blank.size and blank.min() > 0.97 else None


def _straight(share: FloatArray, row: int) -> bool:
    """Whether the panel begins all at once, just below `row`."""
    whole = np.median(share[row + 2 : row + EDGE_ROWS]) - share[max(row - EDGE_ROWS, 0) : row + 1].min()
    return bool(np.diff(share[row : row + 4]).max() >= STRAIGHT_SHARE * whole)


def _glyphs(ink: Mask) -> list[slice]:
    """The rows of each letter-like mark that shares its baseline with another."""
    labels, count = ndimage.label(ink, np.ones((3, 3)))
    if count > 5000:
        return []
    area = np.bincount(labels.ravel())
    letters, blobs = [], 0
    for index, (y, x) in enumerate(ndimage.find_objects(labels), start=1):
        height, width = y.stop - y.start, x.stop - x.start
        if height >= 5 and 2 <= width <= 4 * height:
            if area[index] < MAX_GLYPH_FILL * height * width:
                letters.append(y)
            else:
                blobs += 1
    baselines = np.array([y.stop for y in letters])
    aligned = [y for y in letters if np.sum(np.abs(baselines - y.stop) <= 1) >= 2]
    return aligned if len(aligned) >= blobs / 2 else []


def _with_border(pixels: Pixels, top: int, span: float) -> int:
    """Move up over any frame: rows that are even along their length and unlike the picture above them."""
    picture = pixels[max(top - 2 * RULE_ROWS, 0)]
    for row in range(top - 1, max(top - RULE_ROWS, 0), -1):
        middle = np.median(pixels[row])
        even = np.mean(np.abs(pixels[row] - middle) <= 0.02 * span) > 0.9
        if not even or np.mean(np.abs(picture - middle) <= 0.04 * span) > 0.5:
            break
        top = row
    return top
