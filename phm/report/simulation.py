"""The figures of a simulation: its mesh, the energy across the array and in the worst joint, and that joint's loop."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.patches import Circle, Patch

from models.design.solid.mesh import Part
from models.design.solid.study import Cycled
from phm.life.simulated.results import SimulateRequest, SimulationResult
from phm.report.plotting import BLUE, ORANGE, NewAxes

COLOURS = {
    Part.BOARD: "#9cc7a4",
    Part.PAD: "#d9904a",
    Part.SOLDER: "#c9ccd1",
    Part.PACKAGE: "#e6dcc3",
    Part.DIE: "#6f87a8",
}
FACES = np.array([(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7), (3, 2, 1, 0)])
ENERGY = "Energy per cycle (MPa)"


def simulation_figures(
    request: SimulateRequest, result: SimulationResult, new_axes: NewAxes
) -> Iterator[tuple[str, Axes]]:
    """Each with its caption."""
    if (found := result.cycled) is not None:
        yield (
            "The mesh: a cut through the worst joint's row, from the package's centre outwards.",
            _cut(found, result, new_axes),
        )
    caption = "Each joint's energy in the modelled quarter, by the coarse mesh. The worst joint is ringed."
    yield caption, _array(request, result, new_axes)
    if found is not None:
        yield "The worst joint's energy on the fine mesh, cut through its middle.", _section(found, result, new_axes)
        yield f"The same, over its layer beside the {result.worst_joint.interface}.", _layer(found, new_axes)
    axes, loop = new_axes("Shear strain (%)", "Shear stress (MPa)"), result.loop
    axes.fill(100 * np.array(loop.shear_strain), loop.shear_stress_mpa, color=BLUE, alpha=0.15, lw=0)
    axes.plot(100 * np.array(loop.shear_strain), loop.shear_stress_mpa, ".-", color=BLUE, ms=3)
    yield "That layer's hysteresis loop in the last cycle, in shear along the line from the package's centre.", axes


def _faces_on(found: Cycled, y_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The x and z of the faces in this plane, and the element behind each."""
    mesh = found.mesh
    flat = np.isclose(mesh.points[:, 1], y_mm, atol=1e-5)[mesh.cells[:, FACES]].all(2)
    element, face = np.nonzero(flat & (mesh.points[mesh.cells, 1].mean(1) > y_mm)[:, None])
    return mesh.points[mesh.cells[element[:, None], FACES[face]]][..., [0, 2]], element


def _cut(found: Cycled, result: SimulationResult, new_axes: NewAxes) -> Axes:
    axes, (faces, elements) = new_axes("x (mm)", "z (mm), stretched"), _faces_on(found, result.worst_joint.y_mm)
    parts = [Part(each) for each in found.mesh.part[elements]]
    axes.add_collection(PolyCollection(list(faces), facecolors=[COLOURS[each] for each in parts], ec="#444", lw=0.25))
    axes.autoscale()
    keys = [Patch(color=COLOURS[each], label=each.name.capitalize()) for each in sorted(set(parts), reverse=True)]
    axes.legend(handles=keys, frameon=False, fontsize=7, loc="upper right")
    return axes


def _array(request: SimulateRequest, result: SimulationResult, new_axes: NewAxes) -> Axes:
    axes, pitch, worst = new_axes("x (mm)", "y (mm)"), request.joint.pitch_mm or 1.0, result.worst_joint
    places = np.array([(each.x_mm, each.y_mm) for each in result.joints])
    balls = EllipseCollection(
        0.75 * pitch, 0.75 * pitch, 0, units="xy", offsets=places, offset_transform=axes.transData
    )
    axes.add_patch(Circle((worst.x_mm, worst.y_mm), 0.47 * pitch, fill=False, color=ORANGE, lw=1.5))
    _coloured(axes, balls, np.array([each.energy_mpa for each in result.joints]))
    axes.set(xlim=(-pitch / 2, places[:, 0].max() + pitch), ylim=(-pitch / 2, places[:, 1].max() + pitch))
    return axes


def _energy(found: Cycled, elements: np.ndarray) -> np.ndarray:
    return np.asarray(found.element_energy[np.searchsorted(found.mesh.solder, elements)])


def _section(found: Cycled, result: SimulationResult, new_axes: NewAxes) -> Axes:
    faces, elements = _faces_on(found, result.worst_joint.y_mm)
    own = found.mesh.site[elements] == found.site
    return _polygons(new_axes("x (mm)", "z (mm)"), faces[own], _energy(found, elements[own]))


def _layer(found: Cycled, new_axes: NewAxes) -> Axes:
    mesh = found.mesh
    elements = np.flatnonzero((mesh.site == found.site) & (mesh.side == found.side))
    rows = elements.reshape(2, -1)  # the layer is two elements thick
    faces = mesh.points[mesh.cells[rows[0], 4:], :2]
    return _polygons(new_axes("x (mm)", "y (mm)"), faces, _energy(found, elements).reshape(2, -1).mean(0))


def _polygons(axes: Axes, faces: np.ndarray, energy: np.ndarray) -> Axes:
    _coloured(axes, PolyCollection(list(faces), ec="#444", lw=0.25), energy)
    axes.autoscale()
    return axes


def _coloured(axes: Axes, shapes: Any, energy: np.ndarray) -> None:
    shapes.set(array=energy, cmap="viridis", clim=(0, energy.max()))
    axes.add_collection(shapes)
    axes.set_aspect("equal")
    axes.figure.colorbar(shapes, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label=ENERGY)
