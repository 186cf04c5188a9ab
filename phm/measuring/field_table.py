"""A field of displacements and strains as CSV."""

from pathlib import Path

import numpy as np

from image_tools.basics import FloatArray
from image_tools.dic import Field
from phm.core.files import replacing

HEADER = "x,y,u,v,exx,eyy,exy,zncc\n"
ROW = "%d,%d,%.6f,%.6f,%.8f,%.8f,%.8f,%.6f\n"


def write_field(path: Path, field: Field, strains: FloatArray) -> None:
    """A row for each point of the region. What could not be measured is left empty."""
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="") as file:
        file.write(HEADER)
        for row, y in enumerate(field.y):
            columns = (field.x, np.full_like(field.x, y), field.u[row], field.v[row], *strains[:, row], field.zncc[row])
            points = np.column_stack(columns)[field.asked[row]]
            file.write((ROW * len(points) % tuple(points.ravel().tolist())).replace("nan", ""))
