"""A simulation's mesh and fields, as a file that ParaView opens."""

from pathlib import Path

import numpy as np

from models.design.solid.study import Cycled
from phm.core.files import replacing


def write_fields(found: Cycled, path: Path) -> None:
    """Write the quarter model as VTU: each element's part and energy, and each node's movement on cooling."""
    import meshio

    mesh, energy = found.mesh, np.zeros(len(found.mesh.cells))
    energy[mesh.solder] = found.element_energy
    cells = {
        "part": mesh.part,
        "interface": mesh.side,
        "worst_joint": 1 * (mesh.site == found.site),
        "energy_mpa": energy,
    }
    grid = meshio.Mesh(
        mesh.points,
        [("hexahedron", mesh.cells)],
        point_data={"displacement_mm": found.displacement},
        cell_data={name: [values] for name, values in cells.items()},
    )
    with replacing(path) as draft:
        grid.write(draft, file_format="vtu")
