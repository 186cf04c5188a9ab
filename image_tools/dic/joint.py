"""A joint's shear along its top and bottom lines.

A line's shear can only be read from a band beside it. A deep band is precise, and a shallow one is local. So each
half of the joint is used when the shear is the same throughout, and a fifth of it when it is not.

References
----------
K. M. Mirza, PhD dissertation, Auburn University, 2016, section 6.4: the larger of the two lines' means.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from image_tools.basics import Doubt, ImageError, Mask, needs_review
from image_tools.dic.correlate import Field
from image_tools.dic.gauges import Gauges, ShearReading
from image_tools.dic.strain import Box, each_body

# Thresholds here are judgements, unless a comment gives their origin.
SHALLOW_SHARE = 0.2  # of the joint's height: the depth of a band that is local to its line, yet holds enough points
LINE_SLACK = 0.1  # of the height: a column belongs to a line if the body comes this near it
SIGNIFICANT_Z = 3.5  # standard errors; five tests at this level raise a false alarm about once in 500
SUSPECTED_PEAK_Z = 2.3  # standard errors, one-sided: a false alarm once in 100, which only widens the error
DETECTION_LIMIT_Z = 3.0  # standard errors; a smaller shear cannot be told from zero
MAX_STRETCHES = 8  # a long line is also read in up to this many parts, in case it crosses several joints
UNEVEN_SHARE = 0.15  # a part whose shear exceeds the whole line's by this share calls for review
MAX_BARE_RATIO = 2.0  # of the region's bare height to its speckled one, beyond which the speckle is not the joint's
MIN_BAND_SHARE = 0.2  # of a band's points must be matched for the band to give a reading at all
FULL_BAND_SHARE = 0.67  # of a band's points must be matched for its reading to pass without review
MIN_RIVAL_AREA = 0.5  # of the largest body: a smaller one is not taken for a joint
MAX_RELATIVE_SE = 0.1  # a larger relative standard error calls for review: a tenth in strain is a fifth in life
NEGLIGIBLE_SE = 1.5e-4  # a standard error under this needs no review, however small the shear: twice it is only 0.0003
MIN_SE = 2e-5  # interpolation and rounding to whole grey levels leave this much in images with no noise


@dataclass(frozen=True)
class Line:
    """The tensor shear along a joint's top or bottom interface, with its standard error `se`.

    `noise` is the part of `se` that comes from image noise. The rest allows for the shear's change with height.
    """

    shear: float
    se: float
    noise: float
    band: tuple[float, float, float, float]  # left, top, right and bottom, in pixels


@dataclass(frozen=True)
class JointShear:
    """A joint's tensor shear along its top and bottom lines.

    `gauge_px` is the depth of the bands that were read, and `noise_px` the error of one point's displacement.
    """

    top: Line
    bottom: Line
    gauge_px: int
    noise_px: float
    doubts: tuple[Doubt, ...]

    @property
    def value(self) -> float:
        """The magnitude of the tensor shear, on the line where it is larger."""
        return abs(self.larger.shear)

    @property
    def se(self) -> float:
        """The standard error of `value`."""
        return self.larger.se

    @property
    def larger(self) -> Line:
        """The line, top or bottom, whose shear has the larger magnitude."""
        return max(self.top, self.bottom, key=lambda line: abs(line.shear))


def joint_shear(field: Field, window: int, gauge: int | None = None) -> JointShear:
    """The shear of the joint that fills the field, or of the most strained among several.

    `window` is the width of the plane fits, and `gauge` fixes the depth of the bands, both in pixels.
    """
    bodies = list(each_body(field))
    largest = max(np.count_nonzero(body) for _, body in bodies)
    joints = [_Joint(field, box, body, window) for box, body in bodies if body.sum() >= MIN_RIVAL_AREA * largest]
    found, errors = [], []
    for joint in joints:
        try:
            found.append(joint.measure(gauge))
        except ImageError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    worst = max(found, key=lambda each: each.value)
    doubts = list(worst.doubts)
    if len(bodies) > 1:
        left, top = worst.top.band[:2]
        message = f"the region has {len(bodies)} separate parts; the shear is that of the one at {left:.0f},{top:.0f}"
        if small := len(bodies) - len(joints):
            message += f"; {small} under half the size of the largest went unmeasured, so give any such joint alone"
        doubts.append(Doubt("several_regions", message))
    if errors:
        doubts.append(needs_review(f"{len(errors)} of the region's parts could not be measured: {errors[0].message}"))
    if worst.value < DETECTION_LIMIT_Z * worst.larger.noise:
        doubts.append(Doubt("within_noise", "the shear cannot be told from zero; it is this set-up's noise floor"))
    return replace(worst, doubts=tuple(doubts))


class _Joint:
    """One body of the field. Wherever two values are paired, the top line's comes first."""

    def __init__(self, field: Field, box: Box, body: Mask, window: int) -> None:
        self.field, self.box = field, box
        self.gauges = Gauges(field, box, body, window)
        self.subset, self.step = field.options.subset, field.options.step
        self.height = len(body) * self.step
        # At least three rows of points, the last of them a whole subset.
        self.least = max(self.subset + self.step - 1, self.subset // 2 + 3 * self.step)
        depth = (np.arange(len(body)) + 0.5) * self.step
        self.depths = depth, depth[::-1]
        slack = max(LINE_SLACK * self.height, self.step)
        self.columns = [np.asarray(body[each <= slack].any(0)) for each in self.depths]

    def measure(self, gauge: int | None) -> JointShear:
        shallow = max(round(SHALLOW_SHARE * self.height), self.least)
        deep = max(self.height // 2, shallow)
        used = deep if gauge is None else min(max(gauge, self.least), self.height)
        wide, near = self._read(deep), self._read(shallow)
        readings = wide if gauge is None else self._read(used)
        if readings is None:
            raise ImageError(
                "no_match",
                "too few points were matched along the top or the bottom line; check the region, its speckle and "
                "any glare, or use a smaller step",
            )
        doubts, unresolved = self._judge_cover(shallow), [0.0, 0.0]
        middle = self.gauges.read(np.minimum(*self.depths) >= shallow, self.columns[0] | self.columns[1])
        bend = self.gauges.bend(self.columns[0] | self.columns[1]) if gauge is None else None
        suspected = 0.0
        if gauge is None and wide and near and self._varies(wide, near, middle, bend):
            # Shear peaks at an interface. If it falls at both, the shallow bands have strayed onto something stiff.
            rises = max(abs(each.value) for each in near) > max(abs(each.value) for each in wide)
            if rises or self._significant(wide[0] - wide[1]):
                readings, used = near, shallow
            # A band's middle is not the line. Add to the error what the trend would change over the rest of the way.
            reach = used / max(deep - shallow, shallow)
            unresolved = [reach * (a.value - b.value) for a, b in zip(near, wide, strict=True)]
            message = f"the shear varies with height, and is the mean within {used} pixels of each line"
            doubts.append(Doubt("strain_gradient", f"{message}; at the interface itself it may be higher"))
        elif gauge is None:
            # A trend too slight to be sure of still leaves each half short of its line, by half their difference.
            tilt = readings[0] - readings[1]
            unresolved = [math.sqrt(max(tilt.value**2 - self.gauges.se(tilt) ** 2, 0.0)) / 2] * 2
            if suspected := self._suspected_peak(readings, bend):
                message = f"the shear is the mean within {used} pixels of each line, but seems to rise towards them"
                doubts.append(Doubt("strain_gradient", f"{message} by about {suspected:.1g}; the error allows for it"))
        if middle and near and self._peaks_inside(near, middle):
            message = f"the shear is greater in the middle ({middle.value:.2g}) than along either line"
            doubts.append(needs_review(f"{message}; the region may take in pad or package, or the joint be cracked"))
        larger = int(abs(readings[1].value) > abs(readings[0].value))
        doubts += self._judge_length(larger, used, readings[larger])
        noise = [self._noise(reading) for reading in readings]
        se = [math.hypot(*parts) for parts in zip(noise, unresolved, strict=True)]
        if se[larger] > max(MAX_RELATIVE_SE * abs(readings[larger].value), NEGLIGIBLE_SE):
            doubts.append(needs_review(f"the standard error of {se[larger]:.2g} is too large to act on"))
        top, bottom = (
            Line(readings[side].value, math.hypot(se[side], suspected), noise[side], self._band(side, used))
            for side in (0, 1)
        )
        return JointShear(top, bottom, used, float(np.median(self.gauges.sd[self.gauges.valid])), tuple(doubts))

    def _rows(self, side: int, depth: int) -> Mask:
        """The points whose subsets lie within `depth` of a line."""
        return self.depths[side] + self.subset // 2 <= depth

    def _span(self, side: int) -> slice:
        columns = np.flatnonzero(self.columns[side])
        return slice(columns[0], columns[-1] + 1)

    def _valid_share(self, side: int, depth: int) -> float:
        rows, span = self._rows(side, depth), self._span(side)
        return float(self.gauges.valid[rows, span].sum() / self.field.asked[self.box][rows, span].sum())

    def _read(self, depth: int) -> list[ShearReading] | None:
        readings = [self.gauges.read(self._rows(side, depth), self.columns[side]) for side in (0, 1)]
        found = [
            each for side, each in enumerate(readings) if each and self._valid_share(side, depth) >= MIN_BAND_SHARE
        ]
        return found if len(found) == 2 else None

    def _noise(self, reading: ShearReading) -> float:
        return max(self.gauges.se(reading), MIN_SE)

    def _significant(self, difference: ShearReading) -> bool:
        return abs(difference.value) > SIGNIFICANT_Z * self._noise(difference)

    def _peaks_inside(self, near: list[ShearReading], middle: ShearReading) -> bool:
        weaker = all(abs(each.value) < abs(middle.value) for each in near)
        return weaker and self._significant(near[0].mean_with(near[1]) - middle)

    def _suspected_peak(self, readings: list[ShearReading], bend: ShearReading | None) -> float:
        """A ball is narrowest at its lines, so a rise towards them needs less proof than another trend does."""
        mean = readings[0].mean_with(readings[1])
        if bend is None or abs(mean.value) < DETECTION_LIMIT_Z * self.gauges.se(mean):
            return 0.0
        rise = bend.value * math.copysign(1.0, mean.value)
        return rise if rise > SUSPECTED_PEAK_Z * self._noise(bend) else 0.0

    def _judge_length(self, side: int, depth: int, whole: ShearReading) -> list[Doubt]:
        """A line much longer than the joint is high may cross several joints, and average them."""
        columns = np.flatnonzero(self.columns[side])
        count = min(round(len(columns) * self.step / self.height), MAX_STRETCHES)
        higher = []
        for stretch in np.array_split(columns, count) if count > 1 else ():
            own = self.gauges.read(self._rows(side, depth), np.isin(np.arange(len(self.columns[side])), stretch))
            if own and abs(own.value) > (1 + UNEVEN_SHARE) * abs(whole.value) and self._significant(own - whole):
                higher.append((abs(own.value), self.field.x[self.box[1]][stretch].mean()))
        if not higher:
            return []
        message = "the shear varies along the line, and is {:.2g} near x = {:.0f}".format(*max(higher))
        return [needs_review(f"{message}; if the region holds several joints, measure each alone")]

    def _varies(
        self, wide: list[ShearReading], near: list[ShearReading], middle: ShearReading | None, bend: ShearReading | None
    ) -> bool:
        differences = [wide[0] - wide[1], near[0] - wide[0], near[1] - wide[1], *filter(None, [bend])]
        if middle:
            differences.append(near[0].mean_with(near[1]) - middle)
        return any(map(self._significant, differences))

    def _judge_cover(self, shallow: int) -> list[Doubt]:
        doubts = []
        if self.height < 2 * self.least:
            low = f"a joint about {self.height} pixels high is too low"
            doubts.append(needs_review(f"{low} for this subset and step to tell top from bottom"))
        rows, columns = self.box
        for side, name in enumerate(("top", "bottom")):
            if (share := self._valid_share(side, shallow)) < FULL_BAND_SHARE:
                doubts.append(needs_review(f"only {share:.0%} of the points along the {name} line were matched"))
            beyond = self.field.asked[rows.stop :, columns] if side else self.field.asked[: rows.start, columns][::-1]
            bare = int(np.cumprod(beyond[:, self.columns[side]].any(1)).sum()) * self.step
            if bare > MAX_BARE_RATIO * self.height:
                raise ImageError("no_texture", f"the region's {name} {bare} pixels, most of it, show no speckle")
            if bare > shallow / 2:
                doubts.append(needs_review(f"the region's {name} {bare} pixels have no speckle joined to the rest"))
        return doubts

    def _band(self, side: int, depth: int) -> tuple[float, float, float, float]:
        x, y = self.field.x[self.box[1]][self._span(side)], self.field.y[self.box[0]]
        top = y[-1] + self.step / 2 - depth if side else y[0] - self.step / 2
        return float(x[0] - self.step / 2), float(top), float(x[-1] + self.step / 2), float(top + depth)
