"""Finding the balls and bumps in an image, at any size and tilt.

The joint network looks at the whole image at several sizes. Each thing that it takes for a joint is then straightened,
scaled to the size that the network knows best, and looked at again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from image_tools.basics import Mask, Pixels
from image_tools.cracks.grids import Grid, Point, turned_grid
from image_tools.cracks.networks import CONTACT, SOLDER, see_joints

SURVEY_SIDES_PX = (84, 140, 240, 420, 760)  # the image's longer side in each survey: joints fill all of it to 1/30
LEAST_CELLS = 200  # a smaller patch of a survey is a speck, or a joint that the next survey sees better
MOST_CANDIDATES = 40  # of each survey, which bounds the time spent on clutter
CLOSE_UP = (128, 128)
CLOSE_UP_WIDTH = 66  # of a joint, in cells of its close-up
CLOSE_UP_ROUNDS = 5
SETTLED = 0.06  # of its size: a pose that moves less has settled
LEAST_WIDTH_PX = 40  # below this not even an open crack can be seen
LEAST_LIKENESS = 0.45  # of anything that is taken for a joint
PLAIN_LIKENESS = 0.8  # of a joint that needs no second opinion
UNMISTAKABLE = 0.9  # of a joint that is unlike the others in its image
PROMINENT = 0.25  # of the image's longer side: a joint of this size is what the picture was taken of
LEAST_LONE = 0.12  # of that side: a smaller joint must stand in a row
SHORTEST_ROW = 3
SIZE_POWER = 0.25  # of two readings of one thing, the larger is preferred this much, since the other may be a part
ENDLESS = 0.7  # solder with this much of both its sides out of view is a layer
NARROWEST_NECK = 0.4  # of a joint's width
LEAST_CONTACT = 0.25  # an interface spans at least this share of the joint's width
CONTACT_CELLS = 3.0  # the width of the band that the network draws along an interface
NECK_CELLS = 5  # how far from a pad the ends of its interface are looked for


@dataclass(frozen=True)
class Pose:
    """Where a joint is. `angle` is that of its pads, in radians clockwise, and `size` its greater extent in pixels."""

    centre: Point
    angle: float
    size: float

    def close_up(self) -> Grid:
        """The view in which the joint is upright, and of a standard size."""
        return turned_grid(self.centre, self.angle, self.size / CLOSE_UP_WIDTH, CLOSE_UP)

    def is_near(self, other: "Pose", share: float) -> bool:
        """Whether the centres are within a share of the larger joint's size."""
        return bool(np.hypot(*np.subtract(self.centre, other.centre)) < share * max(self.size, other.size))

    def is_beside(self, other: "Pose") -> bool:
        """Whether the two could stand in one row: level with each other, and alike in tilt and roughly in size."""
        offset = complex(*np.subtract(self.centre, other.centre)) * np.exp(-1j * other.angle)
        level = abs(offset.imag) < 0.25 * other.size + 0.05 * abs(offset.real)
        return bool(level and abs(np.sin(self.angle - other.angle)) < 0.2 and 0.5 < self.size / other.size < 1.6)


@dataclass(frozen=True)
class Interface:
    """One end of a joint, at a `row` of its close-up."""

    row: float
    in_view: bool
    on_pad: bool  # the solder was seen to meet a pad
    cut: bool  # the image's edge hides one of its ends
    clarity: float  # from 0 to 1: how surely solder meets pad along a straight line


@dataclass(frozen=True)
class Located:
    """A joint: its `chance` at each cell of the pose's close-up, and its upper and lower interface there."""

    pose: Pose
    chance: Pixels
    interfaces: tuple[Interface, Interface]
    likeness: float  # from 0 to 1: how surely it is solder, how symmetric, and how clear its interfaces are

    @property
    def cut(self) -> bool:
        """Whether no interface is in view from end to end."""
        return all(each.cut or not each.in_view for each in self.interfaces)


def find_joints(pixels: Pixels) -> list[Located]:
    """The joints in a grey image, from left to right (or down a column). One of a joint's sides at least is in view."""
    found: list[Located] = []
    for pose in _candidates(pixels):
        if any(pose.is_near(each.pose, 0.4) for each in found if each.likeness > PLAIN_LIKENESS):
            continue
        if (joint := _examine(pixels, pose)) is not None:
            found.append(joint)
    kept: list[Located] = []
    for joint in sorted(found, key=lambda each: -each.likeness * each.pose.size**SIZE_POWER):
        if _is_credible(joint, kept, max(pixels.shape)):
            kept.append(joint)
    if not any(_is_subject(joint, kept, max(pixels.shape)) for joint in kept):
        return []
    axis = int(np.ptp([each.pose.centre for each in kept], axis=0).argmax()) if kept else 0
    return sorted(kept, key=lambda each: each.pose.centre[axis])


def _is_credible(joint: Located, kept: list[Located], image_px: int) -> bool:
    """Whether this is a joint, given the better ones that are `kept`.

    A board is full of small things that look a little like joints. So a doubtful one must fill much of the image, or
    stand in a row with a joint of its own size.
    """
    if any(joint.pose.is_near(each.pose, 0.6) for each in kept):
        return False
    if not kept:
        return joint.likeness > (LEAST_LIKENESS if joint.pose.size > PROMINENT * image_px else PLAIN_LIKENESS)
    return joint.likeness > (LEAST_LIKENESS if any(joint.pose.is_beside(each.pose) for each in kept) else UNMISTAKABLE)


def _is_subject(joint: Located, kept: list[Located], image_px: int) -> bool:
    """Whether it fills some of the image, or stands in a row. A small, lone thing is a particle or a void."""
    in_row = sum(joint.pose.is_beside(each.pose) for each in kept) >= SHORTEST_ROW
    return in_row or joint.pose.size > LEAST_LONE * image_px


def _candidates(pixels: Pixels) -> Iterator[Pose]:
    height, width = pixels.shape
    for side in SURVEY_SIDES_PX:
        step = max(height, width) / side
        shape = (round(height / step), round(width / step))
        if step < 0.5 or min(shape) ** 2 < LEAST_CELLS:
            continue
        grid = turned_grid(((width - 1) / 2, (height - 1) / 2), 0.0, step, shape)
        classes = see_joints(grid.sample(pixels), np.ones(shape, dtype=bool))
        labels, _ = ndimage.label(classes[..., SOLDER] > 0.5)
        areas = np.bincount(labels.ravel())[1:]
        for index in np.argsort(-areas)[:MOST_CANDIDATES]:
            if areas[index] >= LEAST_CELLS and (pose := _pose(grid, 0.0, labels == index + 1, classes)):
                yield pose


def _pose(grid: Grid, angle: float, body: Mask, classes: Pixels) -> Pose | None:
    """The pose of a patch of solder in a view turned by `angle`, or None if it touches no pad."""
    rows, columns = np.nonzero(body)
    box = tuple(slice(max(at.min() - 5, 0), at.max() + 6) for at in (rows, columns))
    contact = classes[box][..., CONTACT] * ndimage.binary_dilation(body[box], iterations=4)
    if contact.sum() < CONTACT_CELLS * LEAST_CONTACT * np.sqrt(len(rows)) / 2:
        return None
    turn = _heading(contact)
    places = (columns + 1j * rows) * np.exp(-1j * turn)
    middle = complex(places.real.min() + places.real.max(), places.imag.min() + places.imag.max()) / 2
    middle *= np.exp(1j * turn)
    size = grid.step * (max(np.ptp(places.real), 0.85 * np.ptp(places.imag)) + 1)
    centre = grid.points(np.array([middle.imag]), np.array([middle.real]))[0]
    return Pose(centre, float((angle + turn + np.pi / 4) % np.pi - np.pi / 4), float(size))


def _heading(contact: Pixels) -> float:
    """The direction along which the bands of contact run, from the spread of each about its own centre."""
    labels, count = ndimage.label(contact > 0.3 * contact.max())
    spread = 0j
    for label in range(1, count + 1):
        rows, columns = np.nonzero(labels == label)
        places, weights = columns + 1j * rows, contact[rows, columns]
        spread += np.sum(weights * (places - np.average(places, weights=weights)) ** 2)
    return float(np.angle(spread) / 2)


def _examine(pixels: Pixels, pose: Pose) -> Located | None:
    """The joint at a pose, once that has settled, or None if a closer look shows none."""
    for _ in range(CLOSE_UP_ROUNDS):
        grid, body, classes = _look(pixels, pose, [()])
        better = _pose(grid, pose.angle, body, classes) if body.any() else None
        if better is None or better.size < LEAST_WIDTH_PX:
            return None
        settled, pose = better.is_near(pose, SETTLED) and abs(better.size / pose.size - 1) < SETTLED, better
        if settled:
            break
    grid, body, classes = _look(pixels, pose, [(), (0,), (1,), (0, 1)])
    return _describe(pose, body, classes, grid.within(pixels.shape)) if body.any() else None


def _look(pixels: Pixels, pose: Pose, flips: list[tuple[int, ...]]) -> tuple[Grid, Mask, Pixels]:
    """A close-up, the solder at its middle, and its classes as the mean over some mirror images."""
    grid = pose.close_up()
    view, seen = grid.sample(pixels), grid.within(pixels.shape)
    classes = np.mean([np.flip(see_joints(np.flip(view, at), np.flip(seen, at)), at) for at in flips], axis=0)
    labels, _ = ndimage.label(classes[..., SOLDER] > 0.5)
    middle = labels[tuple(slice(2 * size // 5, 3 * size // 5) for size in CLOSE_UP)]
    label = np.bincount(middle.ravel(), minlength=2)[1:].argmax() + 1
    return grid, ndimage.binary_fill_holes(labels == label) & middle.any(), classes


def _describe(pose: Pose, body: Mask, classes: Pixels, seen: Mask) -> Located | None:
    """The joint in a close-up, unless it is on no pad or is just a layer across the image."""
    near, hidden = ndimage.binary_dilation(body, iterations=3), ~ndimage.binary_erosion(seen)
    if all(hidden[body & ~np.roll(body, shift, 1)].mean() > ENDLESS for shift in (1, -1)):
        return None
    chance, contact = (classes[..., SOLDER] + classes[..., CONTACT]) * near, classes[..., CONTACT] * near
    upper, lower = _interface(body, contact, hidden), _interface(body[::-1], contact[::-1], hidden[::-1])
    lower = replace(lower, row=len(body) - 1 - lower.row)
    if not (upper.on_pad or lower.on_pad):
        return None
    columns = np.flatnonzero(body.any(0))
    mirrored = np.roll(body[:, ::-1], columns[0] + columns[-1] + 1, 1)
    both_seen = seen & np.roll(seen[:, ::-1], columns[0] + columns[-1] + 1, 1)
    symmetry = 1.0 if upper.cut or lower.cut else (body & mirrored).sum() / ((body | mirrored) & both_seen).sum()
    clarity = [each.clarity for each in (upper, lower) if each.in_view]
    likeness = chance[body].mean() ** 2 * symmetry * (max(clarity) + np.mean(clarity)) / 2
    return Located(pose, chance, (upper, lower), float(likeness))


def _interface(body: Mask, contact: Pixels, hidden: Mask) -> Interface:
    """The upper interface in a close-up."""
    rows, width = np.flatnonzero(body.any(1)), body.any(0).sum()
    profile = contact[: (rows[0] + rows[-1]) // 2 + 1].sum(1)
    on_pad = bool(profile.sum() >= CONTACT_CELLS * LEAST_CONTACT * width)
    row = float(np.average(np.arange(len(profile)), weights=profile**2)) if on_pad else rows[0] - 0.5
    tops = body & ~np.roll(body, 1, 0)
    neck = body[round(row) + 1 : round(row) + 1 + NECK_CELLS]
    sides = neck & ~(np.roll(neck, 1, 1) & np.roll(neck, -1, 1))
    cut = hidden[round(row) + 1 : round(row) + 1 + NECK_CELLS][sides].sum() >= NECK_CELLS / 2
    band = np.sort(contact[max(round(row) - 1, 0) : round(row) + 2].max(0))[-round(NARROWEST_NECK * width) :]
    return Interface(row, on_pad or bool(hidden[tops].mean() < 0.3), on_pad, bool(cut), float(band.mean()))
