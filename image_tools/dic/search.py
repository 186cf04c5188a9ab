"""Starting points, found with no help: a patch is sought over a wide range of shifts and a few turns."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from image_tools.basics import FloatArray, Mask
from image_tools.dic.jit import in_threads
from image_tools.dic.propagate import MAX_TRIES, MIN_ZNCC, SOLVED, Points, propagate_matches
from image_tools.dic.subset import AFFINE, MIN_SHARE, STATISTICS, ZNCC, Pair, new_scratch, refine

# Thresholds here are judgements, unless a comment gives their origin.
PATCH_HALF = 22  # a patch this large has too many speckles to match by chance
# A patch that the region clips must keep the same share of its pixels as a subset must.
MIN_PATCH_PX = math.ceil(MIN_SHARE * (2 * PATCH_HALF + 1) ** 2)
TURNS_DEG = (0, 4, -4, 8, -8, 12, -12)  # 2° off moves a patch's rim by less than a pixel
MIN_PEAK = 0.5  # of the cross-correlation; it can be low, since each guess is then refined and checked
RIVAL_MARGIN = 0.03  # a distant peak this close to the best means stripes or a repeating pattern
MAX_FRUITLESS_ROUNDS = 8  # that match nothing; this bounds the time spent on areas that cannot be matched
SEEDS_A_ROUND = 32  # starting points sought at once, which is enough to keep the threads busy


def match_points(pair: Pair, points: Points, half: int, terms: int, max_shift: int, threads: int | None) -> None:
    """Match all the `points` that can be matched, in place.

    Each unreached group of points gets a starting point by search, from which the solution spreads.
    """
    searched = np.zeros(points.tries.shape, bool)
    fruitless = 0

    def plant(place: tuple[int, int]) -> bool:
        x, y = points.left + place[1] * points.step, points.top + place[0] * points.step
        patch, subset = new_scratch(max(half, PATCH_HALF), AFFINE), new_scratch(half, terms)
        for warp in _guesses(pair, x, y, max_shift):
            found = np.zeros(STATISTICS)
            if all(refine(pair, x, y, warp, each, found) and found[ZNCC] >= MIN_ZNCC for each in (patch, subset)):
                points.warps[place], points.statistics[place], points.tries[place] = warp, found, SOLVED
                return True
        return False

    while fruitless < MAX_FRUITLESS_ROUNDS and (places := _places(points, searched)):
        searched[tuple(np.transpose(places))] = True
        if any(in_threads(plant, places, threads)):
            propagate_matches(pair, points, half, terms, threads)
        else:
            fruitless += 1
    points.tries[points.tries != SOLVED] = MAX_TRIES


def _places(points: Points, searched: Mask) -> list[tuple[int, int]]:
    """In each of the largest untried stretches, the point furthest from its rim and from earlier searches."""
    untried = (points.tries == 0) & ~searched
    if not untried.any():
        return []
    stretches = ndimage.label(untried)[0]
    boxes = ndimage.find_objects(stretches)
    places = []
    for index in np.argsort(-np.bincount(stretches.ravel())[1:], kind="stable")[:SEEDS_A_ROUND]:
        rows, columns = boxes[index]
        depth = np.asarray(ndimage.distance_transform_cdt(np.pad(stretches[rows, columns] == index + 1, 1)))
        deepest = np.argwhere(depth == depth.max())
        row, column = deepest[len(deepest) // 2]
        places.append((int(rows.start + row - 1), int(columns.start + column - 1)))
    return places


def _guesses(pair: Pair, x: int, y: int, max_shift: int) -> Iterator[FloatArray]:
    """For each turn, the warp at the peak of the normalised cross-correlation, over the patch's own body only."""
    reach, side = max_shift + PATCH_HALF, 2 * PATCH_HALF + 1
    around = pair.bodies[y - PATCH_HALF : y + PATCH_HALF + 1, x - PATCH_HALF : x + PATCH_HALF + 1]
    if np.count_nonzero(around == pair.bodies[y, x]) < MIN_PATCH_PX:
        return
    top, left = max(y - reach, 0), max(x - reach, 0)
    area = pair.spline.reshape(pair.grey.shape)[top : y + reach + 1, left : x + reach + 1]
    area = area - area.mean()
    shape = [fft.next_fast_len(size, real=True) for size in area.shape]
    spectrum, squares = fft.rfft2(area, shape), fft.rfft2(area * area, shape)
    offsets = np.mgrid[-PATCH_HALF : PATCH_HALF + 1, -PATCH_HALF : PATCH_HALF + 1]

    def slide(image: np.ndarray, patch: np.ndarray) -> np.ndarray:
        return np.asarray(fft.irfft2(image * patch.conj(), shape)[: len(area) - side + 1, : area.shape[1] - side + 1])

    for turn in np.radians(TURNS_DEG):
        cos, sin = np.cos(turn), np.sin(turn)
        source = [y + cos * offsets[0] - sin * offsets[1], x + sin * offsets[0] + cos * offsets[1]]
        used = ndimage.map_coordinates(pair.bodies, source, order=0) == pair.bodies[y, x]
        grey = ndimage.map_coordinates(pair.grey, source, order=1)
        grey = (grey - grey[used].mean()) * used
        window = fft.rfft2(used.astype(np.float32), shape)
        energy = slide(squares, window) - slide(spectrum, window) ** 2 / int(used.sum())
        # Rounding makes the energy of a blank area meaningless.
        scale = np.sqrt(np.maximum(energy, 1e-4 * energy.max()).clip(0)) * np.linalg.norm(grey)
        score = slide(spectrum, fft.rfft2(grey, shape)) / np.where(scale > 0, scale, np.inf)
        row, column = np.unravel_index(np.argmax(score), score.shape)
        best = score[row, column]
        if best >= MIN_PEAK and np.ptp(np.argwhere(score >= best - RIVAL_MARGIN), axis=0).max() <= PATCH_HALF:
            u, v = left + column + PATCH_HALF - x, top + row + PATCH_HALF - y
            yield np.array([[u, cos - 1, -sin, 0, 0, 0], [v, sin, cos - 1, 0, 0, 0]], dtype=float)
