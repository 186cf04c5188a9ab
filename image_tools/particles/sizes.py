"""From particle outlines to a mean size, its error and its doubts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from image_tools.basics import (
    Doubt,
    FloatArray,
    ImageError,
    Labels,
    Mask,
    Pixels,
    clipped_share,
    needs_review,
    robust_sd,
)
from image_tools.particles.cleaning import find_ink, grey, particle_plane
from image_tools.particles.examples import ParticleKind, outline_kind
from image_tools.particles.kinds import MIN_CONTRAST_RATIO, outline_all, two_kinds
from image_tools.particles.outline import Outlines
from image_tools.particles.regions import enlarged, label

# Thresholds here are judgements, unless a comment gives their origin.
SMALLEST_PX = 3.0  # under this diameter a particle cannot be told from noise
# The error in diameter that no count removes has two parts, both found on simulated sections.
EDGE_ERROR_PX = 0.08  # the constant part
BLUR_ERROR = 0.8  # times blur^2 / diameter, since blur hides the smallest particles and joins the closest
MIN_COUNT = 5  # fewer particles give no usable standard error, so the field is refused
FEW_COUNT = 100  # fewer get a warning: a typical spread of sizes leaves an error of 3 % at this count
TOO_FEW_COUNT = 25  # fewer call for review: the error is 6 % at this count
SMALL_PX = 6.0  # a smaller mean diameter gets a warning: the detection limit starts to cut into the distribution
TOO_SMALL_PX = 4.5  # a smaller mean diameter calls for review, as it is close to that limit
LOW_CONTRAST_TO_NOISE = 6.0  # with less, the particles are barely above the highest specks of noise
MAX_BLUR_SHARE = 0.21  # of the diameter; beyond it, the blur rather than the particle sets the outline
MAX_REJECTED_SHARE = 0.45  # of the bright area; if more is rejected for its shape, the rest may not be typical
FEW_SPECKS = 0.03  # of the count; so rare a second kind needs no review
HARMLESS_SHIFT = 0.015  # unless it moves the mean size by more than this
MAX_FAINTER_SHARE = 0.25  # fainter particles for each one counted; with more, the wrong phase may have been measured
MIN_LARGE_CONTRAST = 0.28  # of small particles', which are all bright edge; fainter large ones are another phase
MAX_AREA_FRACTION = 0.45  # a second phase covers less of the field, so more suggests that the matrix was measured
MAX_CLIPPED_SHARE = 0.4  # of the particles' or the field's pixels; saturation moves the half height, and so the outline


@dataclass(frozen=True)
class Particles:
    """The mean equivalent-circle diameter in µm, with its standard error.

    `weights` correct `diameters_um` for the particles that the frame cut. `mask` has the image's size.
    """

    value: float
    se: float
    diameters_um: FloatArray
    weights: FloatArray
    area_fraction: float
    mask: Mask
    doubts: tuple[Doubt, ...]

    def percentile(self, percent: float) -> float:
        """The diameter, in µm, under which `percent` of the particles lie, by number."""
        return float(np.percentile(self.diameters_um, percent, weights=self.weights, method="inverted_cdf"))


def measure_particles(
    pixels: Pixels,
    um_per_px: float,
    *,
    bright: bool = True,
    min_size_um: float | None = None,
    kind: ParticleKind | None = None,
) -> Particles:
    """The mean diameter, in µm, of the particles in a grey or colour field.

    They are those brighter or darker than their matrix, or else those of the `kind` that examples have shown.
    They should be less than six times as long as wide, and 6 pixels across or more.
    """
    ink = find_ink(pixels)
    if kind is None:
        found = outline_all(particle_plane(pixels, ink, bright), ink)
        doubts = _doubts_of_phase(found)
    else:
        found, doubts = outline_kind(kind.plane(pixels, ink), ink, kind, um_per_px)
    pixels = grey(pixels) if (bright if kind is None else kind.bright) else -grey(pixels)
    mask = enlarged(found.labels, found.factor, pixels.shape) > 0
    typical = float(np.median(2.0 * np.sqrt(found.area[found.area > 0] / np.pi)))
    # Where matrix and particles are both flat, the image is a drawing or a mask, and nothing was clipped.
    noisy = max(robust_sd(pixels[::4, ::4]), robust_sd(pixels[mask])) > 0
    checks = {
        "the particles barely stand out from the noise; scan more slowly or raise the contrast": (
            found.contrast_to_noise < LOW_CONTRAST_TO_NOISE
        ),
        "the particles are hardly larger than the blur; refocus or raise the magnification": (
            found.blur_px > MAX_BLUR_SHARE * typical
        ),
        f"{found.rejected_share:.0%} of what stands out is not shaped like separate particles": (
            found.rejected_share > MAX_REJECTED_SHARE
        ),
        "the particles are saturated, which makes them look larger; lower the contrast or brightness": (
            noisy and clipped_share(pixels[mask], pixels.max()) > MAX_CLIPPED_SHARE
        ),
        "the matrix is saturated, which makes particles look smaller; adjust the brightness": (
            noisy and clipped_share(pixels, pixels.min()) > MAX_CLIPPED_SHARE
        ),
    }
    doubts += [needs_review(reason) for reason, applies in checks.items() if applies]
    scale = um_per_px * found.factor
    result = summarise(found.labels, found.area, scale, min_size_um, mask, doubts)
    return replace(result, se=float(np.hypot(result.se, BLUR_ERROR * found.blur_px**2 / typical * scale)))


def _doubts_of_phase(found: Outlines) -> list[Doubt]:
    """Whether what was counted without examples may be the wrong phase, or two."""
    advice = "check the overlay, and point at a few that should count (--example, or examples in a case)"
    if found.fainter_share > MAX_FAINTER_SHARE:
        return [needs_review(f"many fainter particles were left out; {advice}")]
    if (groups := two_kinds(found)) is None:
        return []
    sizes, second = found.diameter[found.area > 0], groups.second[found.area > 0]
    if abs(sizes[second == (second.mean() > 0.5)].mean() / sizes.mean() - 1) < HARMLESS_SHIFT and (
        min(second.mean(), 1 - second.mean()) < FEW_SPECKS
    ):
        return []
    small, large = groups.centres[groups.centres[:, 0].argsort()]
    size, contrast = np.exp(large - small)
    kinds = f"one has {size:.1f} times the size and {contrast:.1f} times the contrast of the other"
    message = f"two kinds of particle were counted together: {kinds}; {advice}"
    one_phase = MIN_LARGE_CONTRAST < contrast < MIN_CONTRAST_RATIO
    return [Doubt("mixed_particles", message) if one_phase else needs_review(message)]


def particles_from_mask(mask: Mask, um_per_px: float, *, min_size_um: float | None = None) -> Particles:
    """The mean diameter, in µm, of a mask's regions. Pixels that touch at a corner are one particle."""
    labels, count = label(mask, diagonal=True)
    area = np.bincount(labels[mask], minlength=count + 1).astype(float)
    return summarise(labels, area, um_per_px, min_size_um, mask, [])


def summarise(
    labels: Labels, area: FloatArray, um_per_px: float, min_size_um: float | None, mask: Mask, doubts: list[Doubt]
) -> Particles:
    """Average the whole particles, each weighted by the inverse of its chance of lying whole in the frame.

    References
    ----------
    The Miles-Lantuéjoul correction; R. E. Miles, in Stochastic Geometry, Wiley, 1974.
    """
    diameter = 2.0 * np.sqrt(area / np.pi)
    counted = diameter >= (SMALLEST_PX if min_size_um is None else max(min_size_um / um_per_px, 1e-9))
    rows, columns = labels.shape
    weight = np.zeros_like(area)
    for index, window in enumerate(ndimage.find_objects(labels), start=1):
        if window is None or not counted[index]:
            continue
        y, x = window
        if y.start > 0 and x.start > 0 and y.stop < rows and x.stop < columns:
            weight[index] = rows * columns / ((rows - y.stop + y.start - 1) * (columns - x.stop + x.start - 1))
    whole = weight > 0
    count = int(whole.sum())
    if count < MIN_COUNT:
        raise ImageError(
            "no_particles",
            f"only {count} whole particles were found; check the field, the pixel size and the minimum size",
        )
    diameter, weight = diameter[whole], weight[whole] / weight.sum()
    mean = float(weight @ diameter)
    sampling = np.sqrt(np.sum((weight * (diameter - mean)) ** 2) * count / (count - 1))
    fraction = float(area[counted].sum() / labels.size)
    if not counted[area > 0].all():
        shown = counted[labels]
        step = mask.shape[0] // rows
        mask = mask.copy()
        mask[: rows * step, : columns * step] &= shown.repeat(step, 0).repeat(step, 1)
    return Particles(
        value=mean * um_per_px,
        se=float(np.hypot(sampling, EDGE_ERROR_PX)) * um_per_px,
        diameters_um=diameter * um_per_px,
        weights=weight,
        area_fraction=fraction,
        mask=mask,
        doubts=(*doubts, *_sampling_doubts(count, mean, fraction)),
    )


def _sampling_doubts(count: int, mean_px: float, fraction: float) -> list[Doubt]:
    doubts = []
    if count < FEW_COUNT:
        doubts.append(Doubt("few_particles", f"only {count} particles were counted; image more fields"))
    if mean_px < SMALL_PX:
        message = f"the particles average only {mean_px:.1f} pixels across; raise the magnification"
        doubts.append(Doubt("small_particles", message))
    if count < TOO_FEW_COUNT or mean_px < TOO_SMALL_PX:
        doubts.append(needs_review("the particles are too few or too small for a reliable mean"))
    if fraction > MAX_AREA_FRACTION:
        doubts.append(needs_review(f"the particles cover {fraction:.0%} of the field; is this the right phase?"))
    return doubts
