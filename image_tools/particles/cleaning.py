"""From a grey or colour field to one plane in which the particles are bright, without lettering or streaks."""

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels, binned, robust_sd
from image_tools.particles.regions import label, quantiles, shapes, spread_over
from image_tools.particles.survey import SURVEY_BLUR_PX, SURVEY_PX, background, filled

LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601

# Thresholds here are judgements, unless a comment gives their origin.
INK_LEVEL = 0.85  # of the way from the matrix to the image's extreme, which is the ink's own grey
INK_STEP = 0.55  # of that way within one pixel; lettering is added after the microscope's blur
MIN_STROKE_PX = 8  # of area; a smaller region has no shape
MIN_INK_PX = 60  # of area: a short word
STROKE_ASPECT = 3.0  # a stroke is longer than this, or bent
STROKE_COMPACTNESS = 0.8  # a bent one is less compact than this
INK_CELLS = 16  # each way
MAX_INKED_CELLS = 0.4  # marks in more of the cells are the structure itself
INK_MARGIN_PX = 3  # covers a letter's soft edge, its outline and JPEG's ringing
STREAK_BANDS = 4  # a streak may fade, so it is measured in this many stretches
STREAK_WIDTH_PX = 60.0  # anything wider is shading
STREAK_AGREEMENT = 0.6  # the correlation between stretches; particles alone give about none
SPOT_TO_NOISE = 5.0  # a spot of colour that stands out less may be noise
COLOUR_CELLS = 8  # each way; most then hold a particle, and few hold lettering
MIN_SPOTS = 20  # fewer do not show a phase's colour
OPPOSITE_COSINE = -0.5  # a spot that is this plainly darker, where bright ones are sought, is another phase
COLOUR_RIDGE = 0.05  # of the colours' variance; it keeps the weights from amplifying a nearly empty channel


def grey(pixels: Pixels) -> Pixels:
    """The brightness of a grey or colour image."""
    return pixels if pixels.ndim == 2 else np.asarray(pixels @ LUMA.astype(np.float32))


def find_ink(pixels: Pixels) -> Mask:
    """Where lettering, arrows and scale bars were drawn on a grey or colour image, with a margin."""
    plane = grey(pixels)
    matrix = float(np.median(plane[::4, ::4]))
    ink = _strokes(plane - matrix) | _strokes(matrix - plane)
    if pixels.ndim == 3:
        tint = np.abs(pixels[..., 0] - pixels[..., 1]) + np.abs(pixels[..., 1] - pixels[..., 2])
        ink |= _strokes(tint - np.median(tint[::4, ::4]))
    return np.asarray(ndimage.maximum_filter(ink, 2 * INK_MARGIN_PX + 1)) if ink.any() else ink


def _strokes(raised: Pixels) -> Mask:
    """The sharp ones of the brightest regions, if those are mostly strokes and lie in only a part of the field."""
    top = float(raised.max())
    ink, nothing = raised > INK_LEVEL * top, np.zeros(raised.shape, dtype=bool)
    if not MIN_INK_PX <= ink.sum() <= MAX_INKED_CELLS * ink.size:
        return nothing
    cells = np.argwhere(ink) * INK_CELLS // ink.shape
    if len(np.unique(cells @ (INK_CELLS, 1))) > MAX_INKED_CELLS * INK_CELLS**2:
        return nothing
    labels, count = label(ink, diagonal=True)
    shape = shapes(labels, count)
    stroke = (shape.area >= MIN_STROKE_PX) & ((shape.aspect > STROKE_ASPECT) | (shape.compactness < STROKE_COMPACTNESS))
    lowest = ndimage.minimum_filter(raised, 3)
    rims = np.where(lowest < INK_LEVEL * top, labels, 0)
    sharp = quantiles(rims, count, raised - lowest, (0.5,))[0] > INK_STEP * top
    return sharp[labels] if shape.area[stroke & sharp].sum() > ink.sum() / 2 else nothing


def particle_plane(pixels: Pixels, ink: Mask, bright: bool, colour: FloatArray | None = None) -> Pixels:
    """One plane in which the particles are bright, with the `ink` painted out and streaks removed.

    `colour` is how the particles differ from the matrix in red, green and blue. By default it is that of the commonest
    spots, less those that are plainly darker (or brighter, if not `bright`).
    """
    plane = grey(pixels) if bright else -grey(pixels)
    if pixels.ndim == 3 and np.ptp(pixels[::4, ::4][~ink[::4, ::4]], axis=1).any():
        spots = _colour_residual(pixels, ink)
        colour = _commonest_colour(spots, bright) if colour is None else colour
        if colour is not None:
            plane = np.asarray(pixels @ _matched_weights(spots, colour).astype(np.float32))
    if ink.any():
        plane = filled(plane, ink, min(plane.shape) / 8)
    return _without_streaks(_without_streaks(plane).T).T


def _colour_residual(pixels: Pixels, ink: Mask) -> Pixels:
    """Each channel less its background, smoothed and perhaps binned."""
    factor = max(1, min(round(np.sqrt(ink.size) / SURVEY_PX), min(ink.shape) // 32))
    planes = [ndimage.gaussian_filter(binned(pixels[..., i], factor), SURVEY_BLUR_PX) for i in range(3)]
    residual = np.stack([plane - background(plane, max(plane.shape) / 7) for plane in planes], axis=-1)
    residual[binned(ink.astype(np.float32), factor) > 0] = 0
    return residual


def _commonest_colour(residual: Pixels, bright: bool) -> FloatArray | None:
    """The median colour of each cell's strongest spot, which neither faint mottle nor a few vivid marks can sway."""
    strength = np.linalg.norm(residual, axis=2)
    noise = robust_sd(np.diff(residual[::3, ::3], axis=1)) / np.sqrt(2.0)
    lightness = residual.sum(2) / np.sqrt(3.0) * (1 if bright else -1)
    strength[lightness < OPPOSITE_COSINE * strength] = 0
    rows, columns = np.ogrid[: strength.shape[0], : strength.shape[1]]
    cells = rows * COLOUR_CELLS // rows.size * COLOUR_CELLS + columns * COLOUR_CELLS // columns.size
    strongest = np.zeros(COLOUR_CELLS**2, np.float32)
    np.maximum.at(strongest, cells.ravel(), strength.ravel())
    spots = residual[(strength == strongest[cells]) & (strength > SPOT_TO_NOISE * noise)]
    return np.asarray(np.median(spots, axis=0), dtype=float) if len(spots) >= MIN_SPOTS else None


def _matched_weights(residual: Pixels, colour: FloatArray) -> FloatArray:
    """The channels' weights that pass `colour` and as little as they can of all else in the field.

    References
    ----------
    Constrained energy minimisation; J. C. Harsanyi, PhD dissertation, University of Maryland, 1993.
    """
    sample = residual[::2, ::2].reshape(-1, 3).astype(float)
    energy = sample.T @ sample
    weights = np.linalg.solve(energy + (COLOUR_RIDGE * np.trace(energy) + 1e-30) * np.eye(3), colour)
    return np.asarray(weights / np.linalg.norm(weights))


def _without_streaks(plane: Pixels) -> Pixels:
    """The image less the upright streaks that ion milling leaves, if it has any."""
    step = max(1, len(plane) // (STREAK_BANDS * 64))
    bands = np.array_split(plane[::step], STREAK_BANDS)
    profiles = np.array([np.median(band, axis=0) for band in bands])
    fine = np.diff(ndimage.gaussian_filter1d(profiles, 1.0), axis=1)
    fine = np.clip(fine, *np.quantile(fine, (0.05, 0.95)))  # one upright edge is no curtain
    if np.sum(fine[:-2] * fine[2:]) <= STREAK_AGREEMENT * np.sum(fine**2) / 2:
        return plane
    # Particles would pull a short stretch's median, so they are found against the whole column's and left out.
    whole = np.median(profiles, axis=0)
    residual = plane - whole
    residual -= background(residual, STREAK_WIDTH_PX)
    matrix = np.abs(ndimage.uniform_filter(residual, 3)) < 1.5 * robust_sd(residual[::3, ::3])
    parts = zip(np.array_split(residual * matrix, STREAK_BANDS), np.array_split(matrix, STREAK_BANDS), strict=True)
    streaks = np.array([whole + part.sum(0) / (count.sum(0) + 1) for part, count in parts], dtype=np.float32)
    streaks -= ndimage.gaussian_filter1d(streaks, STREAK_WIDTH_PX)
    return plane - spread_over(streaks, plane.shape)
