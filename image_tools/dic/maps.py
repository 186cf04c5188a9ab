"""Maps of strain and displacement, drawn over the reference image."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from image_tools.basics import FloatArray, Pixels, binned
from image_tools.dic.correlate import Field
from image_tools.dic.joint import JointShear

MARGIN_SHARE = 0.25  # of the region's height, shown around it so that its fit to the joint can be seen
PANEL_INCHES = 4.0  # the side of a square panel
DPI = 100  # makes a panel about 400 pixels wide, which is legible on a screen
MIN_STRAIN_RANGE = 0.001  # a tighter scale would paint noise in strong colours
WIDE_ASPECT = 2.0  # width over height; panels that are wider than this fit best in three rows of two
TALL_ASPECT = 0.5  # width over height; panels that are narrower than this fit best in one row of six


def draw_maps(pixels: Pixels, field: Field, strains: FloatArray, joint: JointShear, caption: str) -> Image.Image:
    """Six panels: exy with the two bands outlined, exx, eyy, u, v and the correlation. Failed points are black."""
    step = field.options.step
    margin = round(MARGIN_SHARE * len(field.y) * step)
    top, left = max(field.y[0] - margin, 0), max(field.x[0] - margin, 0)
    view = pixels[top : field.y[-1] + margin + 1, left : field.x[-1] + margin + 1]
    height, width = view.shape
    grey = binned(view, max(1, min(max(view.shape) // 1000, *view.shape)))
    black, white = np.percentile(grey, (0.5, 99.5))
    aspect = min(max(width / height, 0.25), 6)
    rows, columns = (3, 2) if aspect > WIDE_ASPECT else (1, 6) if aspect < TALL_ASPECT else (2, 3)
    size = columns * (PANEL_INCHES * aspect**0.5 + 1.2), rows * (PANEL_INCHES / aspect**0.5 + 0.6) + 0.4
    figure = Figure(figsize=size, dpi=DPI, layout="compressed")
    figure.suptitle(caption, fontsize=14)
    panels = [(name, strains[index], "RdBu_r") for name, index in (("exy", 2), ("exx", 0), ("eyy", 1))]
    panels += [("u (px)", field.u, "viridis"), ("v (px)", field.v, "viridis"), ("ZNCC", field.zncc, "viridis")]
    reach = max(float(np.nanpercentile(np.abs(strains), 99.5)), MIN_STRAIN_RANGE) if np.isfinite(strains).any() else 1
    cells = field.x[0] - step / 2, field.x[-1] + step / 2, field.y[-1] + step / 2, field.y[0] - step / 2
    frame = left - 0.5, left + width - 0.5, top + height - 0.5, top - 0.5
    failed = np.zeros((*field.u.shape, 4), np.uint8)
    failed[field.asked & ~field.valid, 3] = 200
    for index, (name, values, colours) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, title=name)
        axes.imshow(grey, cmap="gray", vmin=black, vmax=white, extent=frame)
        low, high = (-reach, reach) if name.startswith("e") else np.nanpercentile(values, (0.5, 99.5))
        painted = axes.imshow(values, colours, vmin=low, vmax=high, alpha=0.85, extent=cells, interpolation="nearest")
        axes.imshow(failed, extent=cells, interpolation="nearest")
        axes.set(xlim=frame[:2], ylim=frame[2:])
        figure.colorbar(painted, format="%.5g")
        if name == "exy":
            _outline_bands(axes, joint)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]


def _outline_bands(axes: Axes, joint: JointShear) -> None:
    for line in (joint.top, joint.bottom):
        left, top, right, bottom = line.band
        axes.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, edgecolor="gold", linewidth=1.5))
