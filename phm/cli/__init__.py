"""The `phm` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import typer

from phm.cli import assess, backtest, engineering, fit, images, life, train
from phm.cli import measure_strain as strain

app = typer.Typer(
    name="phm",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # it would read [mission] and [baseline] as styles
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(assess.assess)
app.command()(assess.invert)
app.command()(assess.calibrations)
app.command()(images.inspect)
images.measure.command()(strain.strain)
app.add_typer(images.measure, name="measure")
app.command()(train.train)
app.command()(fit.fit)
app.command()(backtest.backtest)
app.add_typer(life.life, name="life")
app.command("map")(engineering.map_)
app.command()(engineering.profile)
app.command()(engineering.evaluate)


def _print_version(asked: bool) -> None:
    if asked:
        from phm.core.version import VERSION

        typer.echo(f"solder-phm {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    """Remaining life of solder joints, from their microstructure. Start with `phm demo`."""
