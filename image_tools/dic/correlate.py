"""The displacement field between a reference image and a deformed one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from image_tools.basics import Doubt, FloatArray, ImageError, Labels, Mask, Pixels, needs_review
from image_tools.dic import subset as kernel
from image_tools.dic.filters import REACH, filtered, filters_for
from image_tools.dic.propagate import SOLVED, Points, new_points
from image_tools.dic.search import MIN_PATCH_PX, PATCH_HALF, match_points
from image_tools.dic.spline import LANES
from image_tools.dic.surface import bare_areas, glare, graininess, is_regular

# Thresholds here are judgements, unless a comment gives their origin.
MAX_POINTS = 2_000_000  # of the grid; this bounds the memory and time that one image pair takes
MIN_SHIFT_PX = 160  # by default, the search for a rigid shift reaches at least this far
SHIFT_SHARE = 0.1  # of the image's longer side: the default search reaches this far, if that is further
UNUSED_EDGE_PX = 3  # smoothing mixes mirrored pixels into these
NOISE_GRAININESS = 0.85  # pixel noise scores 1, and a resolved speckle pattern under 0.6
NOISE_CONTRAST = 0.08  # of the mean grey; pixel-sized grain that is fainter than this is camera noise
MIN_TEXTURED_SHARE = 0.1  # of the region's points; with fewer on speckle, there is nothing to track
MIN_MATCHED_SHARE = 0.2  # chance matches between unrelated images stay far below this
MAX_SD_PX = 0.15  # a point whose displacement is less certain than this counts as failed
MAX_RESIDUAL_RATIO = 6.0  # a match with this many times the median residual is rejected, as spoilt by dust or a crack
TRUSTED_ZNCC = 0.995  # a match that correlates this well is kept, whatever its residual
MIN_SD_PX = 1e-4  # the spline's own error


@dataclass(frozen=True)
class Options:
    """The settings of a correlation: the subset's width and shape function, and the grid's step.

    Sizes are in pixels, and `subset` is odd. By default all cores are used.
    """

    subset: int = 21
    step: int = 5
    shape: Literal["affine", "quadratic"] = "affine"
    max_shift: int | None = None
    threads: int | None = None


@dataclass(frozen=True)
class Field:
    """Displacements on a grid, rows by columns, in pixels of the whole image. They are NaN where a point failed."""

    x: NDArray[np.int64]
    y: NDArray[np.int64]
    u: FloatArray
    v: FloatArray
    zncc: FloatArray
    sd: FloatArray  # of u and v at the centroid, from the residual taken as white noise
    centroids: FloatArray  # x, y, u and v at the centroid of each clipped subset, along the first axis
    asked: Mask  # the points that lie in the region
    bodies: Labels  # the separate speckled parts of the region, from 1; 0 elsewhere
    options: Options

    @property
    def valid(self) -> Mask:
        """True at each grid point that was matched."""
        return np.isfinite(self.u)


class Reference:
    """A reference image, prepared once for any number of deformed ones.

    Only pixels of `region` enter a subset; by default that is the whole image.
    """

    def __init__(self, pixels: Pixels, region: Mask | None = None, options: Options | None = None) -> None:
        self.options = options = options or Options()
        self.shape = pixels.shape
        region = np.ones(pixels.shape, bool) if region is None else region
        box = _bounding_box(region, options.subset)
        # The grid is centred, so that the top and bottom lines are treated alike.
        self.y, self.x = (
            np.arange(s.start + (s.stop - s.start - 1) % options.step // 2, s.stop, options.step) for s in box
        )
        if len(self.x) * len(self.y) > MAX_POINTS:
            found = f"step {options.step} gives {len(self.x) * len(self.y):,} points"
            raise ImageError("too_large", f"{found}, over the limit of {MAX_POINTS:,}; use a larger step")
        self.asked = region[np.ix_(self.y, self.x)]
        self.doubts = _judge_pattern(pixels[box], region[box])
        self.max_shift = options.max_shift or max(MIN_SHIFT_PX, round(SHIFT_SHARE * max(pixels.shape)))
        margin = self.max_shift + max(options.subset, 2 * PATCH_HALF)
        self._crop = tuple(slice(max(each.start - margin, 0), each.stop + margin) for each in box)
        self._rim = max(options.subset // 2, PATCH_HALF) + LANES + REACH
        canvas = self._on_canvas(pixels)
        self._taps = taps = filters_for(pixels[box], region[box])
        self._grey = filtered(canvas, taps.smooth, taps.smooth, options.threads)
        self._slope_x = filtered(canvas, taps.smooth, taps.slope, options.threads)
        self._slope_y = filtered(canvas, taps.slope, taps.smooth, options.threads)
        self._origin = tuple(each.start - self._rim for each in self._crop)
        self._grid = np.ix_(self.y - self._origin[0], self.x - self._origin[1])
        self._bodies, self._point_bodies = self._find_bodies(pixels[self._crop], region[self._crop])

    def correlate(self, deformed: Pixels) -> Field:
        """The displacement, in pixels, of each grid point from the reference image to `deformed`."""
        if deformed.shape != self.shape:
            sizes = [f"{width} × {height}" for height, width in (deformed.shape, self.shape)]
            raise ImageError("size_mismatch", f"the image is {sizes[0]} pixels, but the reference is {sizes[1]}")
        options, taps = self.options, self._taps
        spline = filtered(self._on_canvas(deformed), taps.spline, taps.spline, options.threads).ravel()
        spots = glare(deformed[self._crop])
        hidden = np.zeros((0, 0), bool) if spots is None else np.pad(spots, self._rim)
        pair = kernel.Pair(
            self._grey, self._slope_x, self._slope_y, self._bodies, spline, hidden, self._rim, taps.noise_kept
        )
        left, top = int(self.x[0] - self._origin[1]), int(self.y[0] - self._origin[0])
        points = new_points(left, top, options.step, self._bodies[self._grid])
        terms = kernel.QUADRATIC if options.shape == "quadratic" else kernel.AFFINE
        match_points(pair, points, options.subset // 2, terms, self.max_shift, options.threads)
        field = self._field(points)
        matched = np.count_nonzero(field.valid) / np.count_nonzero(self._point_bodies)
        if matched < MIN_MATCHED_SHARE:
            if self.doubts:  # what looked like noise was noise
                raise _no_texture()
            if self._repeats():
                raise ImageError(
                    "no_match",
                    "the surface has a regular pattern, such as a grid or stripes, which matches "
                    "itself in many places. "
                    "Give it a random speckle",
                )
            raise ImageError(
                "no_match",
                f"{matched:.0%} of the points match the reference. Both images must show the same speckled "
                f"surface, in focus, moved by at most {self.max_shift} pixels (max_shift) and turned by at most 12°",
            )
        return field

    def _repeats(self) -> bool:
        rows, columns = self._grid[0].ravel(), self._grid[1].ravel()
        return is_regular(self._grey[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1])

    def _on_canvas(self, pixels: Pixels) -> Pixels:
        canvas = np.pad(pixels[self._crop].astype(np.float32, copy=False), self._rim, "reflect")
        canvas -= canvas[::8, ::8].mean()  # a high pedestal would use up the digits of single precision
        return canvas

    def _find_bodies(self, pixels: Pixels, region: Mask) -> tuple[Labels, Labels]:
        """The body of each usable pixel of the canvas, and of each point whether usable or not."""
        usable = np.pad(region, self._rim)
        bare = bare_areas(self._slope_x, self._slope_y, usable, self.options.subset, self._taps.gradient_noise)
        if bare is not None:
            usable &= ~bare
        whole = np.count_nonzero(usable) == region.size
        bodies = usable.astype(np.int32) if whole else ndimage.label(usable)[0].astype(np.int32, copy=False)
        edge = self._rim + UNUSED_EDGE_PX
        bodies[:edge] = bodies[-edge:] = bodies[:, :edge] = bodies[:, -edge:] = 0
        of_points = bodies[self._grid]
        if (spots := glare(pixels)) is not None:
            bodies[np.pad(spots, self._rim)] = 0
        if np.count_nonzero(bodies[self._grid]) <= MIN_TEXTURED_SHARE * np.count_nonzero(self.asked):
            raise _no_texture()
        return bodies, of_points

    def _field(self, points: Points) -> Field:
        zncc, residual, variance, dx, dy = np.moveaxis(points.statistics, -1, 0)
        sd = np.maximum(np.sqrt(residual * variance), MIN_SD_PX)
        valid = (points.tries == SOLVED) & (sd <= MAX_SD_PX)
        if valid.any():
            # Dust, a crack or the edge of a reflection spoils a subset long before its correlation is low.
            valid &= (residual <= MAX_RESIDUAL_RATIO * np.median(residual[valid])) | (zncc >= TRUSTED_ZNCC)
        blank = np.where(valid, 0.0, np.nan)
        powers = np.stack([np.ones_like(dx), dx, dy, dx * dx, dx * dy, dy * dy], axis=-1)
        moved = np.einsum("rcat,rct->arc", points.warps, powers)
        centroids = np.array([self.x + dx, self.y[:, None] + dy, *moved]) + blank
        u, v = points.warps[..., 0, 0] + blank, points.warps[..., 1, 0] + blank
        return Field(
            self.x, self.y, u, v, zncc + blank, sd + blank, centroids, self.asked, self._point_bodies, self.options
        )


def _bounding_box(region: Mask, subset: int) -> tuple[slice, slice]:
    rows, columns = np.flatnonzero(region.any(1)), np.flatnonzero(region.any(0))
    if not rows.size:
        raise ImageError("invalid_roi", "the mask leaves nothing of the region")
    height, width = rows[-1] - rows[0] + 1, columns[-1] - columns[0] + 1
    if min(height, width) < subset or np.count_nonzero(region) < subset**2:
        found = f"the region ({width} × {height} pixels) is smaller than a subset of {subset} × {subset}"
        raise ImageError("invalid_roi", f"{found}; enlarge it, or use a smaller subset")
    if np.count_nonzero(region) < MIN_PATCH_PX:
        raise ImageError("invalid_roi", f"a region of under {MIN_PATCH_PX} pixels is too small to be found again")
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _judge_pattern(pixels: Pixels, region: Mask) -> tuple[Doubt, ...]:
    grain, contrast = graininess(pixels, region)
    if grain < NOISE_GRAININESS:
        return ()
    if contrast < NOISE_CONTRAST:
        raise _no_texture()
    return (needs_review("the pattern is as fine as pixel noise; speckles should be 3 pixels across or more"),)


def _no_texture() -> ImageError:
    return ImageError(
        "no_texture", "the region shows no speckle to track; speckle the surface, and check focus and light"
    )
