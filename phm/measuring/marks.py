"""What an overlay shows beside the mask: the analyst's drawings, each interface's number, and any crack."""

from collections.abc import Sequence

import numpy as np
from skimage.measure import approximate_polygon, find_contours

from image_tools.basics import Mask
from image_tools.overlay import COLOURS, CRACK, DRAWN, Colour, Mark
from phm.measuring.method import Frame
from phm.measuring.settings import ImageSettings

OUTLINE_PX = 1000  # a larger mask is outlined at about this size
MAX_OUTLINES = 20  # of one mask, the longest
ERASED = (255, 60, 60)
OTHER_INTERFACE = (0, 255, 160)
LABEL_GAP = 0.02  # of the frame's longer side, between a label and what it names


def drawn_marks(frame: Frame, settings: ImageSettings, *, guided_here: bool) -> list[Mark]:
    """Brush strokes, the scale bar and, if they were drawn on this image, the calipers and examples."""
    marks = [Mark(stroke.points, ERASED if stroke.erase else DRAWN) for stroke in settings.brush or ()]
    if (bar := frame.image.scale_bar) and frame.image.scale_source == "scale_bar":
        marks.append(Mark([bar[:2], bar[2:]]))
    if guided_here:
        marks += [Mark([point]) for point in settings.examples or ()]
        marks += [Mark([line[:2], line[2:]]) for line in settings.calipers or ()]
    return marks


def interface_marks(frame: Frame, masks: Sequence[Mask], meant: int) -> list[Mark]:
    """Where there are several interfaces, the number of each, and the outlines of those that were not meant."""
    marks = []
    for index, mask in enumerate(masks if len(masks) > 1 else ()):
        colour = COLOURS[0] if index == meant else OTHER_INTERFACE
        marks += [] if index == meant else _outlines(frame, mask, colour)
        marks += _label(frame, mask, colour, str(index + 1), 0.0)
    return marks


def crack_marks(frame: Frame, mask: Mask) -> list[Mark]:
    """The outline of a crack, with its name."""
    return [*_outlines(frame, mask, CRACK), *_label(frame, mask, CRACK, "crack", LABEL_GAP * max(mask.shape))]


def _outlines(frame: Frame, mask: Mask, colour: Colour) -> list[Mark]:
    step = -(-max(mask.shape) // OUTLINE_PX)
    lines = sorted(find_contours(np.pad(mask[::step, ::step], 1), 0.5), key=len)[-MAX_OUTLINES:]
    return [
        Mark(frame.whole(((approximate_polygon(line, 0.7)[:, ::-1] - 1) * step).tolist()), colour) for line in lines
    ]


def _label(frame: Frame, mask: Mask, colour: Colour, text: str, above: float) -> list[Mark]:
    y, x = np.nonzero(mask)
    if not len(x):
        return []
    middle = np.argmin(np.hypot(x - x.mean(), y - y.mean()))
    row = max(float(y[middle]) - above, above)
    return [Mark(frame.whole([(float(x[middle]), row)]), colour, text)]
