"""What in an image cannot be tracked: bare areas, glare, and noise that only looks like texture."""

import numpy as np
from scipy import ndimage

from image_tools.basics import Mask, Pixels

# Thresholds here are judgements, unless a comment gives their origin.
REGULAR_SIDE_PX = 256  # of the part that is searched for a regular pattern
REGULAR_LIKENESS = 0.7  # its correlation with a shifted copy; random speckle stays under 0.3
BLOCK_PX = 4  # texture is judged in blocks of this side, about one speckle, to save time
MIN_BARE_PX = 28  # a smaller even patch may be one coarse speckle
LOCAL_BLOCKS = 3  # the texture at a place is the mean over this many blocks each way, which spans a few speckles
BARE_ENERGY = 0.03  # of the speckle's squared gradient: a sixth of its contrast
NOISE_MARGIN = 1.5  # noise varies this much from place to place
MAX_BARE_ENERGY = 0.4  # very fine speckle passes for noise, and must not all be taken for bare
OUTLINE_BLOCKS = 2  # the outline of a bare area matches any other like it, so it is left out too
GLARE_CORE_PX = 7  # a smaller saturated spot is a bright speckle
GLARE_HALO_PX = 4  # the glow about a saturated spot does not move with the surface either
MAX_GLARE_SPOTS_PER_PX = 1 / 2500  # more than one to a patch of 50 × 50 pixels are the pattern itself
MIN_PATTERN_SPOTS = 12  # up to this many saturated spots count as glare, however small the image
SAMPLE_ROWS = 64  # about this many rows are enough to judge the graininess


def bare_areas(slope_x: Pixels, slope_y: Pixels, region: Mask, subset: int, noise: float) -> Mask | None:
    """Areas wider than a subset with next to none of the region's texture, such as the gap beside a ball.

    `noise` is the mean squared gradient that noise alone gives.
    """
    rows, columns = (side // BLOCK_PX for side in region.shape)
    strips = (slope[: rows * BLOCK_PX].reshape(rows, BLOCK_PX, -1) for slope in (slope_x, slope_y))
    squares = np.add(*(np.einsum("rbc,rbc->rc", each, each) for each in strips))  # with no image-sized temporary
    energy = np.sum([squares[:, i::BLOCK_PX][:, :columns] for i in range(BLOCK_PX)], axis=0) / BLOCK_PX**2
    blocks = max(subset, MIN_BARE_PX) // BLOCK_PX | 1
    local, mean = ndimage.uniform_filter(energy, LOCAL_BLOCKS), ndimage.uniform_filter(energy, blocks)
    inside = region[::BLOCK_PX, ::BLOCK_PX][: len(mean), : mean.shape[1]]
    usual = np.percentile(mean[inside] if inside.any() else mean, 80)
    faint = local <= min(BARE_ENERGY * usual + NOISE_MARGIN * noise, MAX_BARE_ENERGY * usual)
    if not faint.any() or not (cores := ndimage.minimum_filter(faint, blocks - LOCAL_BLOCKS + 1)).any():
        return None
    bare = ndimage.maximum_filter(cores, blocks + 2 * OUTLINE_BLOCKS)
    whole = np.zeros(region.shape, bool)
    whole[: len(bare) * BLOCK_PX, : bare.shape[1] * BLOCK_PX] = bare.repeat(BLOCK_PX, 0).repeat(BLOCK_PX, 1)
    return whole


def glare(pixels: Pixels) -> Mask | None:
    """The mask of saturated spots and their halo, or None if there are none. They do not move with the surface."""
    saturated = pixels == pixels.max()
    if np.count_nonzero(saturated) < GLARE_CORE_PX**2:
        return None
    cores = ndimage.minimum_filter(saturated, GLARE_CORE_PX)
    spots, count = ndimage.label(cores)
    if count > max(MAX_GLARE_SPOTS_PER_PX * pixels.size, MIN_PATTERN_SPOTS) or not spots.any():
        return None
    # The rim of a round spot is too thin for the core's square, but is as much glare as its middle.
    spot = saturated & ndimage.maximum_filter(cores, 2 * GLARE_CORE_PX + 1)
    return np.asarray(ndimage.maximum_filter(spot, 2 * GLARE_HALO_PX + 1))


def graininess(pixels: Pixels, region: Mask) -> tuple[float, float]:
    """How near the region is to pixel noise (1) or to a resolved pattern (under 0.6), and its relative contrast.

    The first is the mean squared difference of neighbours over that of pixels two apart.
    """
    every = max(1, len(pixels) // SAMPLE_ROWS)
    rows, inside = pixels[::every], region[::every, 2:] & region[::every, :-2]
    near, far = (np.abs(rows[:, 2:] - rows[:, 2 - gap : -gap])[inside] for gap in (1, 2))
    if not far.any():
        return 1.0, 0.0
    # The largest steps are outlines, which an unspeckled part has too.
    near, far = (float(np.mean(np.minimum(each, np.percentile(each[::7], 90)) ** 2)) for each in (near, far))
    level = float(np.abs(rows[:, 2:][inside]).mean())
    return (near / far, (far / 2) ** 0.5 / level) if far > 0 and level > 0 else (1.0, 0.0)


def is_regular(pixels: Pixels) -> bool:
    """Whether the middle of the picture looks the same after some shift, as a grid or stripes do."""
    top, left = (max(side - REGULAR_SIDE_PX, 0) // 2 for side in pixels.shape)
    part = pixels[top : top + REGULAR_SIDE_PX, left : left + REGULAR_SIDE_PX].astype(float)
    part -= ndimage.uniform_filter(part, max(min(part.shape) // 3, 3))  # shading is alike after any shift too
    shape = [2 * side for side in part.shape]
    sums, counts = (np.fft.irfft2(np.abs(np.fft.rfft2(each, shape)) ** 2, shape) for each in (part, part * 0 + 1))
    likeness = np.fft.fftshift(np.where(counts > part.size / 2, sums / counts.clip(1), 0.0))
    peaks, count = ndimage.label(likeness > REGULAR_LIKENESS * part.var())
    reaches = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(peaks)]
    return bool(count > 1 or max(reaches, default=0) > min(part.shape) / 2)
