"""Options that several commands share."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from phm.core.errors import PhmError

if TYPE_CHECKING:
    from phm.tables import TableOptions

CalibrationName = Annotated[str, typer.Option(metavar="C", help="A built-in name, or a file.")]
Columns = Annotated[list[str] | None, typer.Option(metavar="NAME=HEADER", help="Map an unusual header.")]
DecimalMark = Annotated[Literal["point", "comma"] | None, typer.Option(help="If the table does not show it.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")]
Alpha = Annotated[float, typer.Option(help="Half-width of the cone, as a share of the true RUL.")]
Lambda = Annotated[float, typer.Option("--lambda", help="How far through life the cone is judged.")]


def table_options(columns: list[str] | None, decimal: str | None, sheet: str | None) -> "TableOptions":
    from phm.tables import TableOptions

    pairs = [text.partition("=") for text in columns or ()]
    if not all(name and header for name, _, header in pairs):
        raise PhmError("invalid_option", "--column takes NAME=HEADER, such as time=Stamp")
    headers = {name.strip().lower(): header for name, _, header in pairs}
    return TableOptions.of(headers, decimal, sheet)
