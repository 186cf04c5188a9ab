"""The entry point of the `phm` command: the commands of `phm.cli`, and `serve`."""

from pathlib import Path
from typing import Annotated

import typer

from phm.cli import app, assess, backtest, fit
from phm.cli.output import printing

app.command()(assess.invert)
app.command()(fit.fit)
app.command()(backtest.backtest)


@app.command()
def serve(
    host: Annotated[str, typer.Option(metavar="H", help="A loopback address.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535)] = 8000,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Requests may name the files in DIR/calibrations.")
    ] = None,
) -> None:
    """Serve assessments over HTTP, on this machine only."""
    from api.server import run

    with printing(as_json=False):
        run(host, port, data)


def main() -> None:
    app()
