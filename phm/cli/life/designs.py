"""The commands that read a design file, and `phm life creep` and `constants`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, pairs, run, saved
from phm.cli.output import Report
from phm.core.errors import PhmError

if TYPE_CHECKING:
    from phm.core.notes import Notes

DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design, as TOML or JSON.")]


def _read(path: Path, notes: "Notes") -> Fields:
    from phm.core.files import read_document
    from phm.core.schema import validate
    from phm.life.answers import repeat
    from phm.life.from_design.design import Design

    document = read_document(path, "invalid_design")
    repeat(document.warnings, notes)
    return validate(Design, document.data, "invalid_design", str(path)).model_dump(exclude_unset=True)


@command("strain")
def strain(given: Fields, file: DesignFile) -> None:
    run("strain", given, lambda notes: _read(file, notes), file)


def _add_model(job: str) -> None:
    @command(job, common.life_options)
    def model(given: Fields, file: DesignFile, report: Report = None) -> None:
        run(job, given, lambda notes: _read(file, notes), file)


for _job in ("engelmaier", "steinberg", "loop"):
    _add_model(_job)


@command("design", common.life_options)
def design(
    given: Fields,
    file: DesignFile,
    others: Annotated[list[Path] | None, typer.Option("--beside", metavar="LIFE.json", help="Show it too.")] = None,
    pick: Annotated[str | None, typer.Option(metavar="MODEL", help="To save; by default the shortest.")] = None,
    report: Report = None,
) -> None:
    run("design", given, lambda notes: _read(file, notes) | {"beside": list(map(saved, others or ()))}, file)


@command("creep")
def creep(
    given: Fields,
    law: Annotated[str, typer.Argument(help="A name from `constants`; or a form, as wiese, with --constant.")],
    temp_c: Annotated[list[float], typer.Option(metavar="T", help="Repeat for more.")],
    stress_mpa: Annotated[list[float] | None, typer.Option(metavar="X", help="Give the rate at this stress.")] = None,
    rate_per_s: Annotated[list[float] | None, typer.Option(metavar="X", help="Give the stress at this rate.")] = None,
    constant: Annotated[list[str] | None, typer.Option(metavar="NAME=X", help="Your own, in MPa and K.")] = None,
    alloy: common.Alloy = None,
) -> None:
    from phm.life.from_design.joint_loop import LAWS

    def read(_: "Notes") -> Fields:
        if constant and law not in LAWS:
            raise PhmError("invalid_option", f"with --constant, the law is one of {', '.join(LAWS)}")
        return {"creep": {"law": law, "constants": pairs(constant, "--constant")} if law in LAWS else law}

    run("creep", given, read)


@command("constants")
def constants(
    given: Fields,
    kind: Annotated[Literal["acceleration", "multipliers", "creep", "energy"] | None, typer.Argument()] = None,
) -> None:
    run("constants", given)
