"""The cracked share of each ball or bump in a section."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import Doubt, ImageError, Mask, Pixels
from image_tools.cracks.extent import Edges, extent_along, find_stretches
from image_tools.cracks.grids import Grid, Point, turned_grid
from image_tools.cracks.joints import CLOSE_UP, Interface, Located, find_joints
from image_tools.cracks.networks import CRACK, OTHER, PAD, VOID, grey_range
from image_tools.cracks.reading import LEVELS, CrackReading, crack_classes, read_share, step_for

MARGIN = 7  # cells of the close-up that are searched around a joint, so that its pads and the resin are in view
SLACK = 3  # cells of the close-up by which the joint's outline may be out
SURE_JOINT = 0.65  # a lower likeness to a joint needs review
SMALL_JOINT_PX = 150  # in a narrower joint, a fatigue crack is mostly finer than a pixel
SEAM_REACH = 0.012  # of the width, to each side of a pad's face
SEAM_DIP = 0.35  # of the solder's brightness; a line that is this much darker than both its sides is no seam
EMPTY_LIGHT = 0.2  # nor is one that is nearly as dark as anything in the image
CUT_SE = 0.15  # the error that is added where an end of the interface is out of view


@dataclass(frozen=True)
class CrackedJoint:
    """A joint's `outline` (x, y), and a reading for each interface in view, the worst first."""

    readings: tuple[CrackReading, ...]
    outline: list[Point]
    tilt_deg: float
    se: float  # of the worst reading, with what the others and the frame add
    doubts: tuple[str, ...]

    @property
    def value(self) -> float:
        """The cracked share of the worse interface."""
        return self.readings[0].value


def measure_joints(pixels: Pixels) -> tuple[list[CrackedJoint], list[Doubt]]:
    """Each ball or bump in a grey image, from left to right, and notes on what the image's edge hides.

    Joints that the edge cuts are left out, unless there are no others. An image without a joint raises `no_joint`.
    """
    found = find_joints(pixels)
    if not found:
        raise ImageError(
            "no_joint",
            "no joint was found. Show a whole ball or bump, with its pads and both ends of an interface. "
            "For another kind of joint, give points along a crack's likely course (--path, or path in a case)",
        )
    whole, notes = [each for each in found if not each.cut] or found, []
    if len(whole) < len(found):
        notes.append(Doubt("joint_cut", f"left out {len(found) - len(whole)} joint(s) that the image's edge cuts"))
    joints = [_measure(pixels, each) for each in whole]
    if any(len(each.readings) == 1 for each in joints):
        notes.append(Doubt("one_interface", "only one interface of a joint is in view; the other may be more cracked"))
    return joints, notes


def _measure(pixels: Pixels, joint: Located) -> CrackedJoint:
    grid, hint, pad_rows = _straighten(joint)
    view, seen = grid.sample(pixels, order=3), grid.within(pixels.shape)
    low, high = grey_range(view[seen])
    rough = hint > 0.5
    solder = float(np.median(view[rough]))
    classes = crack_classes(view, rough.any(0).sum(), solder, high - low, hint)
    slack = round(SLACK * joint.pose.close_up().step / grid.step)
    near = ndimage.maximum_filter(rough, 2 * slack + 1) & seen
    body = _body(near & (classes[..., OTHER] + classes[..., PAD] < 0.5), ndimage.minimum_filter(rough, 2 * slack + 1))
    edges, pad_rows = _edges(body), _pad_rows(body, pad_rows, slack)
    voids = near & (classes[..., VOID] > 0.5)
    light = (view - low) / max(solder - low, 0.25 * (high - low))
    chance = _without_seams(classes[..., CRACK] * near, light, pad_rows, edges.width)
    stretches = [find_stretches(chance, voids, edges, level) for level in LEVELS]
    upright = abs(joint.pose.angle) <= np.pi / 4
    names = ("top", "bottom") if upright else ("right", "left")
    readings = []
    for interface, row, inward, name in zip(joint.interfaces, pad_rows, (1, -1), names, strict=True):
        if interface.in_view:
            middle = np.mean(pad_rows) if all(each.in_view for each in joint.interfaces) else inward * np.inf
            ours = [[each for each in level if inward * (middle - each.rows.mean()) > 0] for level in stretches]
            readings.append(
                (read_share([extent_along(each, edges, row, inward) for each in ours], grid, name), interface)
            )
    rows = np.flatnonzero(body.any(1))
    outline = grid.points(np.r_[rows, rows[::-1]], np.r_[edges.left[rows], edges.right[rows[::-1]]])
    return _conclude(joint, sorted(readings, key=lambda each: -each[0].value), outline, edges.width * grid.step)


def _straighten(joint: Located) -> tuple[Grid, Pixels, list[float]]:
    """The fine view of a joint, its rough outline there, and the rows of its two interfaces."""
    close_up = joint.pose.close_up()
    rows, columns = (np.flatnonzero((joint.chance > 0.5).any(axis)) for axis in (1, 0))
    step = step_for(len(columns) * close_up.step)
    zoom = close_up.step / step
    middle = np.array([rows[0] + rows[-1], columns[0] + columns[-1]]) / 2
    shape = (round((np.ptp(rows) + 2 * MARGIN) * zoom), round((np.ptp(columns) + 2 * MARGIN) * zoom))
    grid = turned_grid(close_up.points(middle[:1], middle[1:])[0], joint.pose.angle, step, shape)
    corner = middle - (np.array(shape) - 1) / 2 / zoom
    hint = ndimage.affine_transform(joint.chance, np.full(len(CLOSE_UP), 1 / zoom), corner, shape, order=1)
    return grid, hint, [float((each.row - corner[0]) * zoom) for each in joint.interfaces]


def _body(solder: Mask, core: Mask) -> Mask:
    """The solder that is joined to the joint's core, with its cracks and voids."""
    labels, _ = ndimage.label(ndimage.binary_opening(solder, iterations=2) | core)
    return np.asarray(labels == np.bincount(labels.ravel(), minlength=2)[1:].argmax() + 1)


def _edges(body: Mask) -> Edges:
    """The solder's edges. Beyond its first and last row they stay as they are there."""
    rows, every = np.flatnonzero(body.any(1)), np.arange(len(body))
    left, right = body[rows].argmax(1), body.shape[1] - 1 - body[rows, ::-1].argmax(1)
    return Edges(*(np.interp(every, rows, ndimage.median_filter(edge, 5, mode="nearest")) for edge in (left, right)))


def _pad_rows(body: Mask, rough: list[float], slack: int) -> list[float]:
    """Where the solder begins and ends across the middle of the joint, within `slack` of the rough rows."""
    columns = np.flatnonzero(body.any(0))
    middle = body[:, columns[len(columns) // 4 : 3 * len(columns) // 4 + 1]]
    fine = np.median(middle.argmax(0)), len(body) - 1 - np.median(middle[::-1].argmax(0))
    return [float(np.clip(row, near - slack, near + slack)) for row, near in zip(fine, rough, strict=True)]


def _without_seams(chance: Pixels, light: Pixels, pad_rows: list[float], width: float) -> Pixels:
    """The chance of a crack, held to a mere doubt on a pad's face unless the line there is plainly dark.

    Cu3Sn, phosphorus-rich nickel and the step that polishing leaves all draw a grey line just where a brittle crack
    runs. `light` is 0 for the image's darkest grey, and 1 for the solder.
    """
    chance, reach = chance.copy(), max(round(SEAM_REACH * width), 3)
    for row in pad_rows:
        top, bottom = max(round(row) - 3 * reach, 0), round(row) + 3 * reach + 1
        band = ndimage.uniform_filter1d(light[top:bottom], 3, axis=1)
        dip = ndimage.grey_closing(band, (2 * reach + 1, 1)) - band
        is_open = (dip > SEAM_DIP) | (band < EMPTY_LIGHT)
        is_open = ndimage.maximum_filter(is_open, (5, 2 * reach + 1))
        on_face = np.abs(np.arange(top, top + len(band)) - row)[:, None] <= reach
        np.minimum(chance[top:bottom], LEVELS[1], out=chance[top:bottom], where=on_face & ~is_open)
    return chance


def _conclude(
    joint: Located, readings: list[tuple[CrackReading, Interface]], outline: list[Point], width_px: float
) -> CrackedJoint:
    """The joint's result. A doubt about the better interface counts only if that might be the worse."""
    worst = readings[0][0]
    se, doubts = worst.se, []
    for reading, interface in readings:
        if reading.value + 2.5 * reading.se >= worst.value:
            se = max(se, reading.se - (worst.value - reading.value) / 2.5)
            doubts += [f"at the {reading.side}, {doubt}" for doubt in reading.doubts]
        if interface.cut:
            se = max(se, CUT_SE)
            doubts.append(f"the image's edge hides an end of the {reading.side} interface")
        elif not interface.on_pad:
            doubts.append(f"no pad was found against the solder at the {reading.side}; the joint may be open there")
    if joint.likeness < SURE_JOINT:
        doubts.append("the joint's outline is unclear")
    if width_px < SMALL_JOINT_PX:
        doubts.append(f"the joint is only {width_px:.0f} pixels wide, so a fine crack would not show")
    tilt = float(np.degrees(joint.pose.angle))
    return CrackedJoint(tuple(each for each, _ in readings), outline, tilt, se, tuple(doubts))
