"""Options that several commands share."""

from typing import Annotated, Literal

import typer

CalibrationName = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="A built-in calibration, or a file from `phm fit`.")
]
Columns = Annotated[
    list[str] | None, typer.Option(metavar="NAME=HEADER", help="Say which header holds a column, as time=Stamp.")
]
DecimalMark = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, if the numbers leave it unclear.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")]
Alpha = Annotated[
    float,
    typer.Option(metavar="SHARE", help="Half-width of the alpha-lambda cone, as a share of the true remaining life."),
]
Lambda = Annotated[float, typer.Option("--lambda", metavar="SHARE", help="How far through life the cone is judged.")]
