"""What is simulated: a package of layers on an array of joints on a board, symmetric about two planes."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray

Size = tuple[float, float]


@dataclass(frozen=True)
class Elastic:
    """A linear material that is alike in all directions of the board's plane. `z` is through the thickness."""

    modulus: float
    poisson: float
    cte: float
    modulus_z: float
    poisson_z: float  # the thinning under a pull in the plane
    shear_z: float
    cte_z: float

    @classmethod
    def isotropic(cls, modulus: float, poisson: float, cte: float) -> "Elastic":
        """A material that is alike in all directions."""
        return cls(modulus, poisson, cte, modulus, poisson, modulus / (2 + 2 * poisson), cte)

    @property
    def shear(self) -> float:
        """The shear modulus in the plane."""
        return self.modulus / (2 + 2 * self.poisson)

    @property
    def compliance(self) -> FloatArray:
        """From stress to strain, both as (xx, yy, zz, √2 yz, √2 xz, √2 xy), which is Mandel's notation."""
        matrix = np.diag(
            1 / np.array([self.modulus, self.modulus, self.modulus_z, *[2 * self.shear_z] * 2, 2 * self.shear])
        )
        matrix[[0, 1], [1, 0]] = -self.poisson / self.modulus
        matrix[[0, 1, 2, 2], [2, 2, 0, 1]] = -self.poisson_z / self.modulus
        return matrix

    @property
    def expansion(self) -> FloatArray:
        """The free strain for each kelvin."""
        return np.array([self.cte, self.cte, self.cte_z, 0, 0, 0])


@dataclass(frozen=True)
class Slab:
    """A centred plate. Any `die` lies within it, on its lower face."""

    material: Elastic
    size: Size
    thickness: float
    die: "Slab | None" = None


@dataclass(frozen=True)
class Ball:
    """A joint between two round pads of these thicknesses, which may be 0. Its height is the solder's alone."""

    solder: Elastic
    height: float
    board_diameter: float
    package_diameter: float
    middle_diameter: float
    pad: Elastic
    board_pad: float
    package_pad: float

    def radius(self, share: FloatArray) -> FloatArray:
        """At these shares of the height. Its square is a parabola, as a sphere's is."""
        squares = np.array([self.board_diameter, self.middle_diameter, self.package_diameter]) ** 2 / 4
        return np.asarray(np.sqrt(np.polyval(np.polyfit([0, 0.5, 1], squares, 2), share)))


@dataclass(frozen=True)
class Assembly:
    """`present` says which sites of the array, rows by columns, have a ball. Columns run along x."""

    board: Slab
    layers: tuple[Slab, ...]
    ball: Ball
    pitch: float
    present: np.ndarray

    def centre(self, row: int, column: int) -> FloatArray:
        """A site's x and y, from the package's centre."""
        rows, columns = self.present.shape
        return np.array([self.pitch * (column - (columns - 1) / 2), self.pitch * (row - (rows - 1) / 2)])

    @property
    def quarter(self) -> list[tuple[int, int]]:
        """The row and column of each site that lies in the modelled quarter, or on its edges."""
        rows, columns = self.present.shape
        return [(row, column) for row in range(rows // 2, rows) for column in range(columns // 2, columns)]


def sphere_diameter(height: float, first: float, second: float) -> float:
    """The diameter at half height of the sphere that passes through the rims of two pads."""
    return float(np.sqrt((first**2 + second**2) / 2 + height**2))
