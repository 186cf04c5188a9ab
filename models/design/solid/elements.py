"""The elements' stiffness and thermal loads.

The elastic parts have incompatible modes, so that a plate of few elements bends rightly (Taylor, Beresford and Wilson,
Int. J. Numer. Meth. Eng. 10, 1976). The solder has one pressure in each element, so that flow at constant volume does
not lock it (Nagtegaal, Parks and Rice, Comput. Methods Appl. Mech. Eng. 4, 1974).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from skfem import Basis, ElementHex1, MeshHex

from models.arrays import FloatArray
from models.design.solid.mesh import Mesh, Part

CHUNK = 1000  # elements at a time, which bounds the memory
POINTS = 8  # of integration, in each element
_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
_ORDER = [_CORNERS.index(tuple(corner)) for corner in ElementHex1.doflocs.astype(int).tolist()]  # as skfem has them
_TRACE = np.array([1.0, 1, 1, 0, 0, 0])
_DEVIATOR = np.eye(6) - np.outer(_TRACE, _TRACE) / 3


@dataclass(frozen=True)
class System:
    """The linear part of the model. The unknowns are each node's x, y and z in turn.

    `stiffness` lacks the solder's resistance to shear. `load` is for one kelvin. `distortion` gives the six deviatoric
    strains at each of the solder's integration points, which stand for the `volumes`.
    """

    stiffness: sparse.csr_array
    load: FloatArray
    distortion: sparse.csr_array
    volumes: FloatArray


def system_of(mesh: Mesh, one_pressure: bool = True) -> System:
    """Without `one_pressure`, the solder's elements are plain ones, as CalculiX's C3D8 is."""
    size = 3 * len(mesh.points)
    moduli = np.array([np.linalg.inv(each.compliance) for each in mesh.materials])
    stresses = np.array([matrix @ each.expansion for matrix, each in zip(moduli, mesh.materials, strict=True)])
    stiffness, load, rows, volumes = [], np.zeros(size), [sparse.csr_array((0, size))], [np.zeros(0)]
    for is_solder in (False, True):
        members = np.flatnonzero((mesh.part == Part.SOLDER) == is_solder)
        for chunk in (members[start : start + CHUNK] for start in range(0, len(members), CHUNK)):
            cells, fill = mesh.cells[chunk][:, _ORDER], mesh.fill[chunk]
            unknowns = (3 * cells[..., None] + np.arange(3)).reshape(-1, 24).astype(np.int32)
            strains, weights = _strains(mesh.points, cells)
            modulus, stress = np.tensordot(fill, moduli, 1), fill @ stresses
            if is_solder:
                matrices, loads = _pressure(strains[..., :24], weights, modulus, stress, one_pressure)
                rows.append(_rows(_DEVIATOR @ strains[..., :24], unknowns, size))
                volumes.append(weights.ravel())
            else:
                matrices, loads = _condensed(strains, weights, modulus, stress)
            places = np.repeat(unknowns, 24, 1).ravel(), np.tile(unknowns, 24).ravel()
            stiffness.append(sparse.csr_array((matrices.ravel(), places), shape=(size, size)).tocoo())
            load += np.bincount(unknowns.ravel(), loads.ravel(), size)
    values, row, column = (
        np.concatenate([getattr(each, name) for each in stiffness]) for name in ("data", "row", "col")
    )
    whole = sparse.csr_array((values, (row, column)), shape=(size, size))
    return System(whole, load, sparse.csr_array(sparse.vstack(rows)), np.concatenate(volumes))


def _strains(points: FloatArray, cells: np.ndarray) -> tuple[FloatArray, FloatArray]:
    """At each point of each element: the strains of its 24 unknowns and 9 incompatible modes, and the volume."""
    used, own = np.unique(cells, return_inverse=True)
    part = MeshHex(np.ascontiguousarray(points[used].T), np.ascontiguousarray(own.reshape(-1, 8).T), validate=False)
    basis, centre = Basis(part, ElementHex1(), intorder=3), np.full((3, 1), 0.5)
    slopes = [np.asarray(function[0].grad) for function in basis.basis]
    # The modes take the mapping at the centre, so that they do no work under a constant stress.
    inverse = basis.mapping.invDF(centre) * basis.mapping.detDF(centre) / basis.mapping.detDF(basis.X)
    slopes += [(0.5 - basis.X[axis]) * inverse[axis] for axis in range(3)]
    slope = np.transpose(slopes, (1, 2, 3, 0))
    strains = np.zeros((len(cells), POINTS, 6, len(slopes), 3))
    for axis, (first, second) in enumerate(((1, 2), (0, 2), (0, 1))):
        strains[:, :, axis, :, axis] = slope[axis]
        strains[:, :, 3 + axis, :, first] = slope[second] / np.sqrt(2)
        strains[:, :, 3 + axis, :, second] = slope[first] / np.sqrt(2)
    return strains.reshape(len(cells), POINTS, 6, -1), np.asarray(basis.dx)


def _condensed(
    strains: FloatArray, weights: FloatArray, modulus: FloatArray, stress: FloatArray
) -> tuple[FloatArray, FloatArray]:
    weighted, flat = strains * weights[..., None, None], (len(strains), 6 * POINTS, -1)
    full = weighted.reshape(flat).swapaxes(1, 2) @ (modulus[:, None] @ strains).reshape(flat)
    matrices = full[:, :24, :24] - full[:, :24, 24:] @ np.linalg.solve(full[:, 24:, 24:], full[:, 24:, :24])
    return matrices, np.einsum("esk,es->ek", weighted[..., :24].sum(1), stress)


def _pressure(
    strains: FloatArray, weights: FloatArray, modulus: FloatArray, stress: FloatArray, averaged: bool
) -> tuple[FloatArray, FloatArray]:
    swelling, bulk = _TRACE @ strains, _TRACE @ modulus @ _TRACE / 9
    total = np.einsum("epk,ep->ek", swelling, weights)
    if averaged:
        swelling = np.broadcast_to((total / weights.sum(1, keepdims=True))[:, None], swelling.shape)
    return (swelling * (weights * bulk[:, None])[..., None]).swapaxes(1, 2) @ swelling, total * stress[:, :1]


def _rows(strains: FloatArray, unknowns: np.ndarray, size: int) -> sparse.csr_array:
    columns, count = np.repeat(unknowns, 6 * POINTS, 0).ravel(), strains.size // 24
    rows = sparse.csr_array((strains.ravel(), columns, 24 * np.arange(count + 1, dtype=np.int32)), shape=(count, size))
    rows.eliminate_zeros()
    return rows
