"""The parts of a design: its board, its package and its joints, and what they are made of."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from phm.calibration.saved_life import Name
from phm.core.schema import Input, Number

MIN_CTE_PPM = 1e-3  # a smaller expansion coefficient was written per kelvin, not in millionths
MAX_LAYERS = 6

Length = Annotated[Number, Field(ge=1e-3, le=1e3)]
Cte = Annotated[Number, Field(ge=-50, le=500)]
Modulus = Annotated[Number, Field(ge=100, le=2e6)]  # so that a figure in GPa is refused
Poisson = Annotated[Number, Field(ge=0, le=0.49)]
Count = Annotated[int, Field(ge=1, le=1000)]


def _as_pair(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given, given]


Size = Annotated[list[Length], Field(min_length=2, max_length=2), BeforeValidator(_as_pair)]
Block = Annotated[list[Count], Field(min_length=2, max_length=2), BeforeValidator(_as_pair)]


class Material(Input):
    """A part's material, by name or by its properties. Those that are given replace the named material's."""

    material: Name | None = Field(None, description="For `simulate`; see `phm life constants materials`")
    cte_ppm: Cte | None = Field(None, description="Per K, in the plane of the board")
    modulus_mpa: Modulus | None = Field(None, description="Young's")
    poisson: Poisson | None = None
    cte_z_ppm: Cte | None = Field(None, description="Through the thickness, as are the next three")
    modulus_z_mpa: Modulus | None = None
    shear_z_mpa: Modulus | None = None
    poisson_z: Poisson | None = Field(None, description="The thinning under a pull in the plane")

    @model_validator(mode="after")
    def _in_ppm(self) -> Self:
        for name in ("cte_ppm", "cte_z_ppm"):
            if (value := getattr(self, name)) and abs(value) < MIN_CTE_PPM:
                raise ValueError(f"{name} is in millionths: write {value * 1e6:g}")
        return self


class Die(Material):
    """A chip on the lower face of its layer, and within it. It is silicon unless said otherwise."""

    size_mm: Size
    thickness_mm: Length


class PackageLayer(Material):
    """One plate of a package, such as its substrate or its mould."""

    size_mm: Size = Field(description="Along the columns' count, and along the rows'")
    thickness_mm: Length = Field(description="With any die in it")
    die: Die | None = None


class Package(Material):
    """The component: one material and the distance to neutral point (DNP) of its furthest joint, or its layers."""

    dnp_mm: Length | None = Field(None, description="From the neutral point to the furthest joint")
    layers: Annotated[list[PackageLayer], Field(min_length=1, max_length=MAX_LAYERS)] | None = Field(
        None, description="From the joints upwards"
    )


class Board(Material):
    """The circuit board."""

    thickness_mm: Length | None = None
    size_mm: Size | None = Field(None, description="Of the piece around the package; by default twice the package")


class EmptySites(Input):
    """The sites of an array that have no ball. Blocks are centred, and given as rows and columns."""

    corners: bool = False
    centre: Block | None = None
    core: Block | None = Field(None, description="Balls within the empty centre, as for heat")


def _as_empty_sites(given: Any) -> Any:
    """From words such as "corners, centre 8x8", or from the centre's two numbers."""
    if isinstance(given, list) and given and all(isinstance(each, str) for each in given):
        given = ", ".join(given)
    if isinstance(given, list | int) and not isinstance(given, bool):
        return {"centre": given}
    if not isinstance(given, str):
        return given
    found: dict[str, Any] = {}
    for part in filter(None, map(str.strip, re.split(r",|;|\band\b", given[:200].lower().replace("center", "centre")))):
        if block := re.fullmatch(r"(centre|core)?[\s:=]*(\d{1,4})(?:\s*(?:x|×|by)\s*(\d{1,4}))?\s*(?:centre)?", part):
            found[block[1] or "centre"] = [int(block[2]), int(block[3] or block[2])]
        elif part == "corners":
            found["corners"] = True
        elif part != "none":
            raise ValueError('write "corners", "centre 8x8", "centre 12x12, core 4x4", or several with commas')
    return found


class Joint(Material):
    """A solder joint's material and dimensions, and the array that the joints form."""

    height_mm: Length | None = None
    diameter_mm: Length | None = Field(None, description="At the interface that cracks; in an array, the package's")
    half_diagonal_mm: Length | None = Field(None, description="Of the pad, for the local strain")
    shear_modulus_mpa: Modulus | None = None
    rows: Count | None = None
    columns: Count | None = Field(None, description="They are counted along the first of a layer's sizes")
    pitch_mm: Length | None = None
    missing: Annotated[EmptySites | None, BeforeValidator(_as_empty_sites, str | EmptySites | None)] = Field(
        None, description='Such as "corners", or "centre 8x8" for a perimeter array'
    )
    board_diameter_mm: Length | None = Field(None, description="At the board's pad, if that differs")
    ball_diameter_mm: Length | None = Field(None, description="At half height; by default a sphere's")
    pad_thickness_mm: Annotated[Number, Field(ge=0.002, le=1)] | Literal[0] | None = Field(
        None, description="Of the copper on each side; by default 0.025 on a laminate, and 0 on ceramic"
    )
