"""`phm life elements`, `energy`, `power-law` and `package`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, run
from phm.cli.output import Report

CONSTANTS_HELP = "The correlation's constants; see `phm life constants energy`."
ELEMENTS_HELP = "Columns volume and energy_mpa (or energy_start, energy_end); joint, interface, net and distance_um."
Diameter = Annotated[float | None, typer.Option(metavar="D", help="The diameter of the interface that cracks.")]
WorstJoints = Annotated[
    int | None, typer.Option(metavar="N", help="How many joints share the worst load; by default 4.")
]
Derating = Annotated[
    Literal["series", "first_failure"],
    typer.Option(help="From a joint's life to the package's (Darveaux's Eq. 22 or 23)."),
]
SampleSize = Annotated[int, typer.Option(metavar="N", help="The units in a test, for its first failure.")]
Mesh = Annotated[Literal["slice", "quarter"] | None, typer.Option(help="Your mesh; checked against the constants.")]
Analysis = Annotated[Literal["nonlinear", "linear"] | None, typer.Option(help="Your analysis; checked likewise.")]
Law = Annotated[
    str | None, typer.Option(metavar="NAME", help="Your creep law, as anand or garofalo; checked likewise.")
]
Averaging = Annotated[
    Literal["layer", "most_damaged"] | None,
    typer.Option(help="Over a layer (Darveaux), or the most damaged volume (Stoyanov)."),
]
Layer = Annotated[float | None, typer.Option(metavar="X", help="The thickness averaged over.")]
EnergyUnit = Annotated[
    Literal["mpa", "psi", "pa"] | None,
    typer.Option(case_sensitive=False, help="The energies' unit, if the header lacks it."),
]


def _crack_options(
    diameter_mm: Diameter = None,
    worst_joints: WorstJoints = None,
    derating: Derating = "series",
    sample_size: SampleSize = 32,
    shape: common.Shape = None,
    alloy: common.Alloy = None,
    mesh: Mesh = None,
    analysis: Analysis = None,
    law: Law = None,
    averaging: Averaging = None,
    layer_um: Layer = None,
) -> None:
    """The options of a job that turns an energy into a life."""


@command(
    "energy",
    "--energy-psi 33 --constants quarter-anand-0.5 \\\n  --diameter-mm 0.4",
    _crack_options,
    common.life_options,
    common.cycle_options,
)
def energy(
    given: Fields,
    constants: Annotated[str, typer.Option(metavar="NAME", help=CONSTANTS_HELP)],
    energy_mpa: Annotated[float | None, typer.Option(metavar="W", help="Inelastic energy density a cycle.")] = None,
    energy_psi: Annotated[float | None, typer.Option(metavar="W", help="The same, in psi.")] = None,
) -> None:
    run("energy", given)


@command(
    "elements",
    "elements.csv --constants quarter-anand-0.5 \\\n  --diameter-mm 0.4",
    _crack_options,
    common.life_options,
    common.cycle_options,
    common.table_options,
)
def elements(
    given: Fields,
    table: Annotated[Path, typer.Argument(help=ELEMENTS_HELP)],
    fraction: Annotated[
        float | None, typer.Option(metavar="F", help="The share of the volume for most_damaged; 0.2 by default.")
    ] = None,
    ignore: Annotated[list[str] | None, typer.Option(metavar="JOINT", help="A joint that carries no signal.")] = None,
    energy_unit: EnergyUnit = None,
    constants: Annotated[str | None, typer.Option(metavar="NAME", help=CONSTANTS_HELP)] = None,
) -> None:
    run("elements", given)


@command(
    "power-law", "energies.csv --at-energy-mpa 0.3", common.life_options, common.cycle_options, common.table_options
)
def power_law(
    given: Fields,
    table: Annotated[Path, typer.Argument(help="Columns energy_mpa and cycles (63.2 %), a row for each design.")],
    at_energy_mpa: Annotated[float | None, typer.Option(metavar="W", help="Predict the life at this energy.")] = None,
    energy_unit: EnergyUnit = None,
    shape: common.Shape = None,
    report: Report = None,
) -> None:
    run("power-law", given)


@command("package", "joints.csv --shape 2.6", common.life_options, common.cycle_options, common.table_options)
def package(
    given: Fields,
    table: Annotated[Path, typer.Argument(help="Columns cycles (each joint's 63.2 % life), count and net.")],
    redundancy: Annotated[
        Literal["best_joint", "independent"], typer.Option(help="How the joints of one net fail.")
    ] = "best_joint",
    shape: common.Shape = None,
    failure_free_share: Annotated[
        float | None, typer.Option(metavar="F", help="The share of a joint's life with no failure; 0.5 by default.")
    ] = None,
    scale_sd: Annotated[
        float | None, typer.Option(metavar="X", help="The standard deviation of ln life; 0.42 by default.")
    ] = None,
) -> None:
    run("package", given)
