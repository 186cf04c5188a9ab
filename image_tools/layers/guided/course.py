"""Which way the layer runs, and which calipers lie on the same one."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, binned
from image_tools.layers.guided.band import Picture
from image_tools.layers.strip import axes

MAX_SLANT_DEG = 48  # a caliper may be drawn upright across a layer that is tilted this much
SLANT_SD_DEG = 35  # but it is usually about square to it
SAMPLES_ALONG = 48
LOOK_ALONG = 8.0  # thicknesses each way from a caliper
MAX_LOOKED_AT = 6  # calipers are enough to tell the direction
PROFILE = np.linspace(-1.25, 1.25, 21)  # thicknesses from the layer's middle
MAX_BEND = 0.35  # the steepest slope from one caliper to the next on one layer, beside its direction
FAR_APART = 6.0  # thicknesses; calipers this far apart give the direction better than the image does
MIRRORED = 0.5  # profiles that match this much better when one is reversed face each other


@dataclass(frozen=True)
class Course:
    """One layer's direction, in radians clockwise from the x axis, and its calipers by (upper, lower) by (x, y).

    `numbers` are those calipers' places among all that were given, from 1.
    """

    angle: float
    ends: FloatArray
    numbers: tuple[int, ...] = ()

    @property
    def depths_px(self) -> FloatArray:
        """The thickness that each caliper gives, square to the layer."""
        return np.asarray(np.maximum((self.ends[:, 1] - self.ends[:, 0]) @ axes(self.angle)[1], 1.0))


def find_courses(picture: Picture, calipers: FloatArray) -> list[Course]:
    """A course for each layer that the calipers (x1, y1, x2, y2) cross. The one with the most calipers is first."""
    ends = calipers.reshape(-1, 2, 2)
    lines = (ends[:, 1] - ends[:, 0]) @ np.array([1, 1j])
    thickness, middles = float(np.median(np.abs(lines))), ends.mean(1)
    factor = int(np.clip(thickness / 6, 1, max(1, min(picture.shape) // 8)))
    view = _View(
        [ndimage.uniform_filter(binned(plane, factor), 2 if factor > 1 else 1) for plane in picture.planes], factor
    )
    square = float(np.angle(-np.sum(lines**2 / np.abs(lines)))) / 2
    angle = _direction(view, middles[:: -(-len(middles) // MAX_LOOKED_AT)], square, thickness)
    near = np.linspace(-0.5, 0.5, 7) * thickness
    profiles = [view.profile(middle, angle, near, abs(line)) for middle, line in zip(middles, lines, strict=True)]
    groups = _grouped(middles @ axes(angle).T / thickness, profiles)
    return [_course(ends, group, angle, thickness) for group in sorted(groups, key=len, reverse=True)]


@dataclass(frozen=True)
class _View:
    planes: list[np.ndarray]
    factor: int

    def sample(self, middle: FloatArray, angle: float, steps: FloatArray, thickness: float) -> FloatArray:
        """Planes by `PROFILE` by `steps` along the layer."""
        along, down = axes(angle)
        points = middle + steps[:, None] * along + (PROFILE * thickness)[:, None, None] * down
        at = np.moveaxis((points[..., ::-1] + 0.5) / self.factor - (0.0 if self.factor > 1 else 0.5), -1, 0)
        return np.array([ndimage.map_coordinates(plane, at, order=1, cval=np.nan) for plane in self.planes], float)

    def profile(self, middle: FloatArray, angle: float, steps: FloatArray, thickness: float) -> FloatArray:
        """The mean of those steps, about its own mean."""
        mean = _mean(self.sample(middle, angle, steps, thickness))
        return np.nan_to_num(mean - _mean(mean)[:, None])


def _mean(values: FloatArray) -> FloatArray:
    count = np.sum(~np.isnan(values), axis=-1)
    return np.asarray(np.nansum(values, axis=-1) / np.where(count, count, np.nan))


def _direction(view: _View, middles: FloatArray, square: float, thickness: float) -> float:
    """The direction along which the edges at the calipers go on furthest."""

    def sharpness(angle: float, reach: float) -> float:
        steps = np.linspace(-reach, reach, SAMPLES_ALONG) * thickness
        slopes = [np.diff(view.sample(middle, angle, steps, thickness), axis=1) for middle in middles]
        return float(sum(np.sum(np.nansum(each, axis=-1) ** 2) for each in slopes))

    slants = np.arange(-MAX_SLANT_DEG, MAX_SLANT_DEG + 1, 4.0)
    likely = np.exp(-0.5 * (slants / SLANT_SD_DEG) ** 2)
    seen = np.array([sharpness(square + np.radians(slant), LOOK_ALONG / 2) for slant in slants])
    rough = square + np.radians(slants[np.argmax((seen + 1e-30) * likely)])
    trials = rough + np.radians([0, -1, 1, -2, 2, -3, 3, -4, 4])
    return float(max(trials, key=lambda angle: sharpness(angle, 2 * LOOK_ALONG)))


def _grouped(places: FloatArray, profiles: list[FloatArray]) -> list[list[int]]:
    """The calipers of each layer. `places` are along and across it, in thicknesses."""

    def apart(one: int, other: int) -> bool:
        along, across = np.abs(places[one] - places[other])
        same, mirrored = (np.sum((profiles[one] - profiles[other][:, ::way]) ** 2) for way in (1, -1))
        return bool(across > 1 + MAX_BEND * along or (across > 0.8 and mirrored < MIRRORED * same))

    groups: list[list[int]] = []
    for index in range(len(places)):
        home = next((group for group in groups if np.mean([apart(index, each) for each in group]) < 0.5), None)
        if home is None:
            groups.append([index])
        else:
            home.append(index)
    return groups


def _course(ends: FloatArray, group: list[int], angle: float, thickness: float) -> Course:
    ends = ends[group]
    along, across = (ends.mean(1) @ axis for axis in axes(angle))
    if np.ptp(along) > FAR_APART * thickness or (np.ptp(along) > 2 * thickness and len(ends) > 2):
        angle += float(np.arctan(np.polyfit(along, across, 1)[0]))
    angle = (angle + np.pi / 4) % np.pi - np.pi / 4
    backwards = (ends[:, 1] - ends[:, 0]) @ axes(angle)[1] < 0
    return Course(angle, np.where(backwards[:, None, None], ends[:, ::-1], ends), tuple(index + 1 for index in group))
