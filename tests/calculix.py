"""One mesh and one history in CalculiX, as a peer."""

import math
import os
import subprocess

import numpy as np
from scipy.constants import zero_Celsius

from models.design.creep import Norton
from models.design.solid.mesh import Part
from models.design.solid.stepping import Stepper

NORTON = Norton(1.0, 0.2, 4.0, 7000.0)  # made up, and near tin-lead's creep


def own_work(mesh, start_c, steps):
    """Each solder element's mean work over its points, with CalculiX's kind of element."""
    stepper = Stepper(mesh, NORTON, start_c, one_pressure=False)
    for step in steps:
        stepper.advance(*step)
    return stepper.state.work.reshape(-1, 8).mean(1)


def peer_work(mesh, start_c, steps, folder):
    """The same by CalculiX, on one thread."""
    (folder / "model.inp").write_text("\n".join(_deck(mesh, start_c, steps)) + "\n")
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    subprocess.run(["ccx", "model"], cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    rows = [line.split() for line in (folder / "model.dat").read_text().splitlines() if line.strip()[:1].isdigit()]
    stress, strain = (
        np.array([row[2:] for row in rows if len(row) == width], dtype=float).reshape(len(steps), -1, width - 2)
        for width in (8, 3)
    )
    normal = stress[..., :3] - stress[..., :3].mean(2, keepdims=True)
    mises = np.sqrt(1.5 * (normal**2).sum(2) + 3 * (stress[..., 3:] ** 2).sum(2))
    return (mises * np.diff(strain[..., 0], axis=0, prepend=0)).sum(0).reshape(-1, 8).mean(1)


def _line(*values):
    return ",".join(f"{value:.10g}" for value in values)


def _deck(mesh, start_c, steps):
    yield "*NODE,NSET=NALL"
    yield from (_line(number, *point) for number, point in enumerate(mesh.points, 1))
    fills, kinds = np.unique(mesh.fill, axis=0, return_inverse=True)
    for kind, fill in enumerate(fills):
        members = np.flatnonzero(kinds.ravel() == kind)
        is_solder = mesh.part[members[0]] == Part.SOLDER
        name = "SOLDER" if is_solder else f"E{kind}"
        yield f"*ELEMENT,TYPE={'C3D8' if is_solder else 'C3D8I'},ELSET={name}"
        yield from (_line(number + 1, *mesh.cells[number] + 1) for number in members)
        yield f"*MATERIAL,NAME={name}"
        if is_solder:
            yield from _solder(mesh.materials[fill.argmax()], start_c, sorted({temp_c for _, temp_c in steps}))
        else:
            yield from _elastic(mesh.materials, fill, start_c)
        yield f"*SOLID SECTION,ELSET={name},MATERIAL={name}"
    yield from ("*BOUNDARY", "1,3,3")
    yield from (_line(node + 1, axis + 1, axis + 1) for node, axis in np.argwhere(mesh.points[:, :2] == 0))
    yield from ("*INITIAL CONDITIONS,TYPE=TEMPERATURE", f"NALL,{start_c}")
    for seconds, temp_c in steps:
        yield from ("*STEP", "*VISCO,DIRECT,CETOL=1.", _line(seconds, seconds), "*TEMPERATURE", f"NALL,{_line(temp_c)}")
        yield from ("*EL PRINT,ELSET=SOLDER", "S,PEEQ", "*END STEP")


def _solder(material, start_c, temperatures):
    # CalculiX is silently wrong unless the elastic table has the creep table's temperatures.
    yield "*ELASTIC"
    yield from (_line(material.modulus, material.poisson, each) for each in temperatures)
    yield "*CREEP,LAW=NORTON"
    for each in temperatures:
        yield _line(
            NORTON.coefficient * math.exp(-NORTON.activation_k / (each + zero_Celsius)), NORTON.exponent, 0, each
        )
    yield from (f"*EXPANSION,ZERO={start_c}", _line(material.cte))


def _elastic(materials, fill, start_c):
    parts = [share * np.linalg.inv(each.compliance) for share, each in zip(fill, materials, strict=True)]
    d = sum(parts)
    expansion = np.linalg.solve(d, sum(part @ each.expansion for part, each in zip(parts, materials, strict=True)))
    yield "*ELASTIC,TYPE=ORTHO"
    yield _line(d[0, 0], d[0, 1], d[1, 1], d[0, 2], d[1, 2], d[2, 2], d[5, 5] / 2, d[4, 4] / 2)
    yield from (_line(d[3, 3] / 2), f"*EXPANSION,TYPE=ORTHO,ZERO={start_c}", _line(*expansion[:3]))
