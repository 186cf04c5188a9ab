"""Rows of evenly spaced ticks, which Hitachi draws on the picture with no line. Bright features hide some of them."""

from collections.abc import Iterator, Sequence

from image_tools.basics import Mask

MIN_TICKS = 6  # fewer strokes could be evenly spaced by chance
MIN_GAP_PX = 4  # closer strokes are lettering or texture
SLACK_PX = 1.5  # each tick is drawn at the nearest pixel
MAX_HIDDEN = 4  # ticks in a row
INTERVALS = 10  # of a whole ruler


def ruler_spans(ticks: Sequence[float], ink: Mask) -> Iterator[tuple[float, float]]:
    """The ends of each ruler among these columns, in order. `ink` is a row through the ticks.

    A ruler goes on past a missing tick if ink covers its place. If an end may be covered, both lengths are given.
    """
    start = 0
    while start + MIN_TICKS <= len(ticks):
        gap = ticks[start + 1] - ticks[start]
        steps = [gap / parts for parts in range(1, MAX_HIDDEN + 2) if gap / parts >= MIN_GAP_PX]
        last, intervals = max(
            (_walk(ticks, start, step, ink) for step in steps), key=lambda walk: walk[0], default=(start, 0)
        )
        if last - start + 1 >= MIN_TICKS:
            left, right = ticks[start], ticks[last]
            yield left, right
            step, missing = (right - left) / intervals, -intervals % INTERVALS
            before, after = _covered(ink, left, -step, missing), _covered(ink, right, step, missing)
            if before or after:
                yield left - before * step, right + min(after, missing - before) * step
        start = last if last - start + 1 >= MIN_TICKS else start + 1


def _walk(ticks: Sequence[float], start: int, step: float, ink: Mask) -> tuple[int, int]:
    """The last tick that keeps this step, and the number of intervals up to it."""
    last, intervals = start, 0
    while last + 1 < len(ticks):
        gap = ticks[last + 1] - ticks[last]
        parts = round(gap / step)
        even = 1 <= parts <= MAX_HIDDEN + 1 and abs(gap - parts * step) <= SLACK_PX * parts**0.5
        if not even or _covered(ink, ticks[last], gap / parts, parts - 1) < parts - 1:
            break
        last, intervals = last + 1, intervals + parts
        step = (ticks[last] - ticks[start]) / intervals
    return last, intervals


def _covered(ink: Mask, origin: float, step: float, most: int) -> int:
    """How many places in a row, one step apart from `origin` on, hold ink."""
    for count in range(most):
        place = int(origin + (count + 1) * step)
        if not (0 < place < len(ink) and ink[place - 1 : place + 2].any()):
            return count
    return most
