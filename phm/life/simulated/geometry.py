"""A design as the assembly that is simulated. Whatever cannot be built is refused here, before any meshing."""

import numpy as np

from models.design.solid.assembly import Assembly, Ball, Elastic, Slab, sphere_diameter
from phm.calibration.constants import material_named
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.life.from_design.design import Design, note_sizes
from phm.life.from_design.parts import EmptySites, Material, PackageLayer

MAX_SITES = 1600  # rows times columns, which bounds the time and the memory
MAX_SPAN = 200  # pitches across the board, for the same reason
MAX_PAD_SHARE = 0.9  # of the pitch; the mesh needs room between the pads
MAX_DIAMETER_RATIO = 2.0  # between any two of a joint's diameters
MAX_LAYER_SHARE = 0.4  # of the joint's height, for each interface layer
BOARD_SPAN = 2.0  # times the package's size; a larger board changes the energy by about 1 %
PAD_THICKNESS_MM = 0.025  # of copper foil on a laminate
LAMINATE_MPA = 100_000  # a stiffer part is ceramic or silicon, whose pads are too thin to count
NEEDED = (
    *("package.layers", "board.thickness_mm", "joint.rows", "joint.columns"),
    *("joint.pitch_mm", "joint.height_mm", "joint.diameter_mm"),
)


def assembly_in(design: Design, solder: str, layer_mm: float, notes: Notes) -> Assembly:
    """`solder` names the joints' material, if the design does not. `layer_mm` is the interface layer's thickness."""
    layers, thickness, rows, columns, pitch, *_ = design.need(*NEEDED)
    if rows * columns > MAX_SITES:
        raise PhmError("too_large", f"an array of {rows} × {columns} is over the limit of {MAX_SITES:,} sites")
    slabs = tuple(_slab(layer, f"layer {number}", notes) for number, layer in enumerate(layers, 1))
    laminate = _elastic(design.board, None, "board", notes)
    ball = _ball(design, solder, layer_mm, (laminate, slabs[0].material), notes)
    present = _present(rows, columns, design.joint.missing or EmptySites())
    span = (np.array([columns, rows]) - 1) * pitch + ball.package_diameter
    if (span > 1.0001 * np.array(layers[0].size_mm)).any():
        found = f"the array spans {_size(span)}, which is larger than the package's {_size(layers[0].size_mm)}"
        raise _impossible(f"{found}. Its columns are counted along the first size")
    outline = np.max([layer.size_mm for layer in layers], axis=0)
    width, length = design.board.size_mm or BOARD_SPAN * outline
    if (np.array([width, length]) < np.maximum(outline, span - ball.package_diameter + ball.board_diameter)).any():
        raise _impossible("the board is smaller than the package")
    if max(width, length) > MAX_SPAN * pitch:
        raise PhmError("too_large", f"the board or the package is over the limit of {MAX_SPAN} pitches across")
    for name, each in {"board": thickness, "package": sum(layer.thickness_mm for layer in layers)}.items():
        if not 0.05 <= each <= 10:
            notes.warn("needs_review", f"The {name} is {each:g} mm thick, which is unusual. Check its unit.")
    if design.package.model_fields_set & Material.model_fields.keys():
        notes.assume("The simulation takes the package's properties from its layers alone.")
    if design.board.size_mm is None:
        notes.assume(f"The board is {_size((width, length))}, is free to bend, and holds nothing else.")
    return Assembly(Slab(laminate, (width, length), thickness), slabs, ball, pitch, present)


def _size(size: object) -> str:
    return " × ".join(f"{each:.4g}" for each in np.asarray(size)) + " mm"


def _impossible(message: str) -> PhmError:
    return PhmError("invalid_design", message)


def _ball(design: Design, solder: str, layer_mm: float, ends: tuple[Elastic, Elastic], notes: Notes) -> Ball:
    joint = design.joint
    pitch, height, upper = design.need("joint.pitch_mm", "joint.height_mm", "joint.diameter_mm")
    lower = joint.board_diameter_mm or upper
    middle = joint.ball_diameter_mm or min(
        sphere_diameter(height, lower, upper), MAX_DIAMETER_RATIO * min(lower, upper)
    )
    if (widest := max(lower, middle, upper)) >= pitch:
        advice = "" if joint.ball_diameter_mm or widest > middle else ". If they are not spheres, give ball_diameter_mm"
        raise _impossible(f"the balls overlap: they are {widest:.3g} mm wide, at a pitch of {pitch:g} mm{advice}")
    if max(lower, upper) > MAX_PAD_SHARE * pitch:
        raise _impossible(f"the pads all but overlap: their diameter may be up to {MAX_PAD_SHARE:g} of the pitch")
    if widest > MAX_DIAMETER_RATIO * min(lower, middle, upper):
        raise _impossible(f"a joint's diameters may differ by up to {MAX_DIAMETER_RATIO:g} times")
    if layer_mm > MAX_LAYER_SHARE * height:
        message = f"a joint of {height:g} mm is too low for interface layers of {1e3 * layer_mm:g} µm"
        raise PhmError("out_of_range", f"{message}; check height_mm, or set simulation.layer_um")
    note_sizes(notes, height_mm=height, diameter_mm=upper)
    given = joint.pad_thickness_mm
    below, above = (PAD_THICKNESS_MM * (each.modulus < LAMINATE_MPA) if given is None else given for each in ends)
    if joint.ball_diameter_mm is None:
        notes.assume(f"Each joint is a ball, {middle:.3g} mm wide at half height.")
    if given is None:
        notes.assume(f"The copper pads are {below:g} mm thick on the board, and {above:g} mm on the package.")
    if any(getattr(joint, name) is not None for name in ("cte_z_ppm", "modulus_z_mpa", "shear_z_mpa", "poisson_z")):
        raise _impossible("the solder is alike in all directions, so the joint can have no properties for z")
    own, copper = _elastic(joint, solder, "solder", notes), _elastic(Material(), "copper", "pads", notes)
    return Ball(
        Elastic.isotropic(own.modulus, own.poisson, own.cte), height, lower, upper, middle, copper, below, above
    )


def _present(rows: int, columns: int, missing: EmptySites) -> np.ndarray:
    present = np.ones((rows, columns), dtype=bool)
    for block, filled in ((missing.centre, False), (missing.core, True)):
        if block is None:
            continue
        top, left = (rows - block[0]) / 2, (columns - block[1]) / 2
        if min(top, left) < 0 or top % 1 or left % 1:
            raise _impossible(
                f"a block of {block[0]} × {block[1]} cannot be centred in {rows} rows and {columns} columns"
            )
        present[int(top) : rows - int(top), int(left) : columns - int(left)] = filled
    if missing.corners:
        present[[0, 0, -1, -1], [0, -1, 0, -1]] = False
    if present.sum() < 2:
        raise _impossible("the array must have two balls or more")
    return present


def _slab(layer: PackageLayer, name: str, notes: Notes) -> Slab:
    die = None
    if (given := layer.die) is not None:
        if given.thickness_mm > layer.thickness_mm or (np.array(given.size_mm) > layer.size_mm).any():
            raise _impossible(f"the die does not fit into {name}, whose size and thickness must include it")
        die = Slab(_elastic(given, "silicon", "die", notes), (given.size_mm[0], given.size_mm[1]), given.thickness_mm)
    return Slab(_elastic(layer, None, name, notes), (layer.size_mm[0], layer.size_mm[1]), layer.thickness_mm, die)


def _elastic(part: Material, default: str | None, label: str, notes: Notes) -> Elastic:
    """The named material's properties, with the part's own in their place. Those that z lacks are the plane's."""
    values = part.model_dump(include=Material.model_fields.keys() - {"material"}, exclude_none=True)
    if name := part.material or default:
        found = material_named(name)
        if guessed := [f"{key} = {getattr(found, key):g}" for key in found.assumed if key not in values]:
            notes.assume(f"For {name} ({label}), no source gives {', '.join(guessed)}.")
        values = found.model_dump(exclude_none=True) | values
    elif lacking := [key for key in ("modulus_mpa", "cte_ppm") if key not in values]:
        raise PhmError("incomplete_design", f"the design lacks the {label}'s material, or its {' and '.join(lacking)}")
    elif "poisson" not in values:
        values["poisson"] = 0.3
        notes.assume(f"The {label}'s Poisson's ratio is 0.3.")
    modulus, poisson, cte = values["modulus_mpa"], values["poisson"], values["cte_ppm"]
    modulus_z, poisson_z = values.get("modulus_z_mpa", modulus), values.get("poisson_z", poisson)
    shear_z = values.get("shear_z_mpa", modulus_z / (2 + 2 * poisson_z))
    elastic = Elastic(modulus, poisson, 1e-6 * cte, modulus_z, poisson_z, shear_z, 1e-6 * values.get("cte_z_ppm", cte))
    if np.linalg.eigvalsh(elastic.compliance).min() <= 0:
        raise _impossible(f"no material has the {label}'s moduli and Poisson's ratios together; lower poisson_z")
    return elastic
