"""Learning what counts as a particle from a few points on particles that do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from image_tools.basics import Doubt, FloatArray, ImageError, Mask, Pixels, needs_review, robust_sd
from image_tools.particles.cleaning import LUMA, find_ink, particle_plane
from image_tools.particles.kinds import TwoKinds, outline_all, two_kinds
from image_tools.particles.outline import Outlines
from image_tools.particles.regions import label
from image_tools.particles.survey import Survey

Point = tuple[float, float]

# Thresholds here are judgements, unless a comment gives their origin.
MAX_EXAMPLES = 200  # each costs a search; far fewer say all that there is to learn
REACHES_PX = (12, 24, 48, 96, 192)  # a particle is sought within each of these distances of its point in turn
SMOOTHING_SHARE = 1 / 16  # of that distance
SLIP_PX = 2  # a click may miss its particle by this much
MIN_SPOT_TO_NOISE = 4.0  # a spot that stands out less may be noise
MAX_SPOT_SHARE = 0.25  # of the area searched; a larger region is the matrix, or a particle for a wider search
MAX_OVERLOOKED = 1 / 3  # of the examples; the plain search leaves a few out for their shape or their place
SPREADS = (0.35, 0.2)  # of ln diameter and ln contrast within one kind, for judging which kind an example is of
MAX_UNLIKE = 2.2  # the ratio of size or contrast beyond which the particles counted are not like the examples


@dataclass(frozen=True)
class ParticleKind:
    """What the examples showed, in terms that hold for other images of the same batch.

    `colour` is their difference from the matrix in red, green and blue, if the image had colour. `contrasts` are shares
    of the field's range of greys. `faint` says that a plain search overlooks them, and `one_of_two` that the field
    also held another kind, which does not count.
    """

    bright: bool
    colour: tuple[float, ...] | None
    diameters_um: tuple[float, ...]
    contrasts: tuple[float, ...]
    faint: bool = False
    one_of_two: bool = False
    doubts: tuple[Doubt, ...] = ()

    def plane(self, pixels: Pixels, ink: Mask) -> Pixels:
        """The image as one plane in which such particles are bright."""
        return particle_plane(pixels, ink, self.bright, None if self.colour is None else np.array(self.colour))


@dataclass(frozen=True)
class _Spot:
    """The pixels of a particle under a point, and its contrast with what surrounds it."""

    rows: np.ndarray
    columns: np.ndarray
    contrast: float

    @property
    def diameter(self) -> float:
        return float(2 * np.sqrt(len(self.rows) / np.pi))


def learn_particles(pixels: Pixels, um_per_px: float, examples: Sequence[Point]) -> ParticleKind:
    """The kind of particle that lies under the points (x, y) of a grey or colour field.

    The examples choose bright or dark, the colour, and one or both of two kinds that differ plainly in size or
    contrast. They never cut the small or large end off one kind, since people tend to click on large particles.
    """
    points = _checked(examples, pixels.shape)
    ink = find_ink(pixels)
    colours = np.array([_colour_at(pixels, point) for point in points])
    colour = np.median(colours, axis=0)
    bright = bool((colour @ LUMA if pixels.ndim == 3 else colour[0]) > 0)
    kind = ParticleKind(bright, tuple(colour.tolist()) if pixels.ndim == 3 and colour.any() else None, (), ())
    plane = kind.plane(pixels, ink)
    spots = [spot for point in points if (spot := _spot_at(plane, point))]
    if not spots:
        raise ImageError("invalid_example", "no example is on a particle; put each point in the middle of one")
    if missed := len(points) - len(spots):
        message = f"{missed} of the {len(points)} examples are not on a particle like the others, and were ignored"
        doubt = needs_review(message) if missed >= len(spots) else Doubt("example_ignored", message)
        kind = replace(kind, doubts=(doubt,))
    scale = _range(plane)
    kind = replace(
        kind,
        diameters_um=tuple(spot.diameter * um_per_px for spot in spots),
        contrasts=tuple(spot.contrast / scale for spot in spots),
    )
    try:
        found = outline_all(plane, ink)
        overlooked = sum(not _covers(found, spot) for spot in spots) > MAX_OVERLOOKED * len(spots)
    except ImageError:
        overlooked = True
    if overlooked:
        kind = replace(kind, faint=True)
        found = outline_all(plane, ink, _survey(kind, scale, um_per_px))
    groups = two_kinds(found)
    return replace(kind, one_of_two=groups is not None and len(_chosen(kind, groups, scale, um_per_px)) == 1)


def outline_kind(plane: Pixels, ink: Mask, kind: ParticleKind, um_per_px: float) -> tuple[Outlines, list[Doubt]]:
    """The outlines of the particles that are of this kind, and any doubt that they are."""
    scale = _range(plane)
    found = outline_all(plane, ink, _survey(kind, scale, um_per_px) if kind.faint else None)
    groups, doubts = two_kinds(found), list(kind.doubts)
    if groups is not None:
        chosen = _chosen(kind, groups, scale, um_per_px)
        found = found.only(np.isin(groups.second, chosen))
        if len(chosen) == 2:
            doubts.append(Doubt("mixed_particles", "the examples are of two kinds of particle, and both were counted"))
    elif kind.one_of_two:
        doubts.append(needs_review("the examples chose one of two kinds of particle, which this field does not part"))
    kept, taught = found.area > 0, _survey(kind, scale, um_per_px)
    ratios = np.mean(found.diameter[kept]) / taught.diameter, found.contrast / taught.contrast
    if groups is None or kind.one_of_two:
        doubts += [
            needs_review(f"the particles counted have {ratio:.2g} times the {what} of the examples; check the overlay")
            for what, ratio in zip(("size", "contrast"), ratios, strict=True)
            if max(ratio, 1 / ratio) > MAX_UNLIKE
        ]
    return found, doubts


def _checked(examples: Sequence[Point], shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """Each example's row and column."""
    if not 0 < len(examples) <= MAX_EXAMPLES:
        raise ImageError("invalid_example", f"give 1 to {MAX_EXAMPLES} examples, not {len(examples)}")
    for number, (x, y) in enumerate(examples, start=1):
        if not (-0.5 <= x <= shape[1] - 0.5 and -0.5 <= y <= shape[0] - 0.5):
            raise ImageError("invalid_example", f"example {number} is outside the region that is measured")
    return [(min(round(y), shape[0] - 1), min(round(x), shape[1] - 1)) for x, y in examples]


def _around(point: tuple[int, int], reach: int) -> tuple[slice, slice]:
    rows, columns = (slice(max(at - reach, 0), at + reach + 1) for at in point)
    return rows, columns


def _colour_at(pixels: Pixels, point: tuple[int, int]) -> FloatArray:
    """How each channel at a point differs from the median of the field around it."""
    channels = np.atleast_3d(pixels)
    around = channels[_around(point, max(pixels.shape) // 8)][::2, ::2]
    return np.asarray(channels[_around(point, 1)].mean((0, 1)) - np.median(around, axis=(0, 1)), dtype=float)


def _spot_at(plane: Pixels, point: tuple[int, int]) -> _Spot | None:
    """The bright region at half height around a point, from the narrowest search that holds it clear of the noise."""
    spots = []
    for reach in REACHES_PX:
        window = _around(point, reach)
        smooth = ndimage.gaussian_filter(plane[window], SMOOTHING_SHARE * reach)
        near = _around((point[0] - window[0].start, point[1] - window[1].start), SLIP_PX)
        top, tin = float(smooth[near].max()), float(np.quantile(smooth, 0.35))
        noise = robust_sd(smooth[smooth < (top + tin) / 2]) if top > tin else np.inf
        if top - tin <= MIN_SPOT_TO_NOISE * noise:
            continue
        labels, _ = label(smooth > (top + tin) / 2)
        rows, columns = np.nonzero(labels == labels[near].flat[smooth[near].argmax()])
        if len(rows) < MAX_SPOT_SHARE * smooth.size and max(np.ptp(rows), np.ptp(columns)) < 1.5 * reach:
            contrast = float(np.quantile(smooth[rows, columns], 0.8)) - tin
            spots.append(_Spot(rows + window[0].start, columns + window[1].start, contrast))
    # Inside a large particle, a narrow search finds only a speck of noise.
    return next((spot for spot in spots if spot.contrast >= max(each.contrast for each in spots) / 2), None)


def _covers(found: Outlines, spot: _Spot) -> bool:
    at = np.minimum(np.array([spot.rows, spot.columns]).T // found.factor, np.subtract(found.labels.shape, 1))
    return bool(np.mean(found.labels[tuple(at.T)] > 0) > 0.3)


def _range(plane: Pixels) -> float:
    """How far a field's brightest particles rise above its matrix, which follows the microscope's gain."""
    middle, top = np.quantile(ndimage.uniform_filter(plane, 3)[::2, ::2], (0.4, 0.998))
    return max(float(top - middle), 1e-20)


def _survey(kind: ParticleKind, scale: float, um_per_px: float) -> Survey:
    return Survey(float(np.median(kind.diameters_um)) / um_per_px, float(np.median(kind.contrasts)) * scale)


def _chosen(kind: ParticleKind, groups: TwoKinds, scale: float, um_per_px: float) -> list[int]:
    """Which of the two groups have an example nearest to them."""
    taught = np.log(np.column_stack([np.divide(kind.diameters_um, um_per_px), np.multiply(kind.contrasts, scale)]))
    distances = np.linalg.norm((taught[:, None] - groups.centres) / SPREADS, axis=2)
    return sorted(set(distances.argmin(1).tolist()))
