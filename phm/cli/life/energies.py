"""`phm life elements`, `energy`, `power-law` and `package`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, reading, run
from phm.cli.output import Report

CONSTANTS_HELP = "Of the correlation; see `phm life constants energy`."
ELEMENTS_HELP = "Columns volume and energy_mpa (or energy_start, energy_end); joint, interface, net and distance_um."
Diameter = Annotated[float | None, typer.Option(metavar="D", help="Of the interface that cracks.")]
WorstJoints = Annotated[int | None, typer.Option(metavar="N", help="That are equally loaded; by default 4.")]
Derating = Annotated[Literal["series", "first_failure"], typer.Option(help="Darveaux's Eq. 22 or 23.")]
SampleSize = Annotated[int, typer.Option(metavar="N", help="For the first failure in a test.")]
Mesh = Annotated[Literal["slice", "quarter"] | None, typer.Option(help="Of your model; checked.")]
Analysis = Annotated[Literal["nonlinear", "linear"] | None, typer.Option(help="Of your model; checked.")]
Law = Annotated[str | None, typer.Option(metavar="NAME", help="Your model's, as anand or garofalo; checked.")]
Averaging = Annotated[Literal["layer", "most_damaged"] | None, typer.Option(help="Darveaux's way, or Stoyanov's.")]
Layer = Annotated[float | None, typer.Option(metavar="X", help="The thickness averaged over.")]
EnergyUnit = Annotated[
    Literal["mpa", "psi", "pa"] | None, typer.Option(case_sensitive=False, help="If not in the header.")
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
    """Of a job that turns an energy into a life."""


@command("energy", _crack_options, common.life_options, common.cycle_options)
def energy(
    given: Fields,
    constants: Annotated[str, typer.Option(metavar="NAME", help=CONSTANTS_HELP)],
    energy_mpa: Annotated[float | None, typer.Option(metavar="W", help="Inelastic energy density a cycle.")] = None,
    energy_psi: Annotated[float | None, typer.Option(metavar="W", help="The same, in psi.")] = None,
) -> None:
    run("energy", given)


@command("elements", _crack_options, common.life_options, common.cycle_options, common.table_options)
def elements(
    given: Fields,
    table: Annotated[Path, typer.Argument(help=ELEMENTS_HELP)],
    fraction: Annotated[float | None, typer.Option(metavar="F", help="Of the volume, if most_damaged; 0.2.")] = None,
    ignore: Annotated[list[str] | None, typer.Option(metavar="JOINT", help="One that carries no signal.")] = None,
    energy_unit: EnergyUnit = None,
    constants: Annotated[str | None, typer.Option(metavar="NAME", help=CONSTANTS_HELP)] = None,
) -> None:
    from phm.life.from_design.exports import read_elements

    run("elements", given, lambda notes: read_elements(table, reading(given), energy_unit, notes), table)


@command("power-law", common.life_options, common.cycle_options, common.table_options)
def power_law(
    given: Fields,
    table: Annotated[Path, typer.Argument(help="Columns energy_mpa and cycles (63.2 %), a row for each design.")],
    at_energy_mpa: Annotated[float | None, typer.Option(metavar="W", help="Of a new design.")] = None,
    energy_unit: EnergyUnit = None,
    shape: common.Shape = None,
    report: Report = None,
) -> None:
    from phm.life.from_design.exports import read_designs

    run("power-law", given, lambda notes: read_designs(table, reading(given), energy_unit, notes), table)


@command("package", common.life_options, common.cycle_options, common.table_options)
def package(
    given: Fields,
    table: Annotated[Path, typer.Argument(help="Columns cycles (each joint's 63.2 % life), count and net.")],
    redundancy: Annotated[Literal["best_joint", "independent"], typer.Option(help="Within a net.")] = "best_joint",
    shape: common.Shape = None,
    failure_free_share: Annotated[float | None, typer.Option(metavar="F", help="Of a joint's life; 0.5.")] = None,
    scale_sd: Annotated[float | None, typer.Option(metavar="X", help="The doubt in ln life; 0.42.")] = None,
) -> None:
    from phm.life.from_design.exports import read_joints

    run("package", given, lambda notes: read_joints(table, reading(given), notes), table)
