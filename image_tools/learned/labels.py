"""What a user marked on a training image: a whole mask, or scribbles on the phase and on the rest."""

from dataclasses import dataclass

import numpy as np

from image_tools.basics import ImageError, Mask, Pixels
from image_tools.files.masks import as_mask

# Thresholds here are judgements, unless a comment gives their origin.
MIN_MARKED_PX = 20  # of each class; fewer are a slip of the brush, and too few to learn from
SOFT_EDGE_SHARE = 0.1  # of the marked pixels may have in-between values, as a soft brush leaves


@dataclass(frozen=True)
class Marks:
    """The pixels marked as the `phase` and as anything `other`. `sparse` is true for scribbles, false for a mask."""

    phase: Mask
    other: Mask
    sparse: bool


def read_marks(levels: Pixels) -> Marks:
    """The marks in a label image.

    An image with two grey levels is a mask. One with three is scribbles on black: the phase is 1 and the rest 2, or
    else the phase is the brighter.
    """
    values, counts = np.unique(levels[levels > levels.min()], return_counts=True)
    common = np.argsort(-counts, kind="stable")[:2]
    scribbled = (
        len(common) == 2
        and counts[common].sum() > (1 - SOFT_EDGE_SHARE) * counts.sum()
        and counts[common].min() > 0.01 * counts.sum()
    )
    if scribbled:
        dim, bright = np.sort(values[common])
        phase, other = (dim, bright) if (dim, bright) == (1, 2) else (bright, dim)
        marks = Marks(np.asarray(levels == phase), np.asarray(levels == other), sparse=True)
    else:
        mask, _ = as_mask(levels)
        marks = Marks(mask, ~mask, sparse=False)
    if min(marks.phase.sum(), marks.other.sum()) < MIN_MARKED_PX:
        raise ImageError("invalid_mask", f"mark at least {MIN_MARKED_PX} pixels of the phase, and of the rest")
    return marks
