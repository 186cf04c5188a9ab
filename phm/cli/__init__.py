"""The `phm` command. Each command imports what it needs when it runs, so that `--help` is quick."""

from typing import ClassVar

import typer

from phm.cli import assess, backtest, engineering, fit, images, life, lot, measure_strain, train
from phm.cli.help import App, Group, Sections


class Main(Group):
    """The commands of `phm`, by job. The service adds its own."""

    sections: ClassVar[Sections] = {
        "Assess a joint or a lot": ("demo", "assess", "lot", "invert"),
        "Measure images": ("measure", "inspect", "train"),
        "Calibrate, and check predictions": ("calibrations", "fit", "backtest", "evaluate"),
        "Work with service conditions and lives": ("profile", "map", "life"),
    }


app = App(
    name="phm",
    cls=Main,
    epilog="phm demo\nphm assess phm-demo/case.toml --report report.html",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(epilog="phm assess phm-demo/case.toml --report report.html")(assess.assess)
app.command(epilog="phm lot phm-demo/lot.toml --csv due.csv --report lot.html")(lot.lot)
app.command(epilog="phm invert four-inspections.toml")(assess.invert)
app.command(epilog="phm calibrations")(assess.calibrations)
app.command(epilog="phm inspect phm-demo/returned")(images.inspect)
images.measure.command(epilog="phm measure strain cold.tif hot.tif --roi 65,40,130,120 --overlay maps")(
    measure_strain.strain
)
app.add_typer(images.measure, name="measure")
app.command(epilog="phm train imc --images sections --masks masks --out imc-model.json")(train.train)
app.command(epilog="phm fit growth.csv --life lives.csv --out ours.json --report fit.html")(fit.fit)
app.command(epilog="phm backtest growth.csv --life lives.csv --hold-out condition")(backtest.backtest)
app.add_typer(life.life, name="life")
app.command("map", epilog="phm map --from aging:125 --amount 500 --to cycling:-40:125")(engineering.map_)
app.command(epilog="phm profile logger.csv --offset-c 10")(engineering.profile)
app.command(epilog="phm evaluate predictions.csv --alpha 0.2 --report scores.html")(engineering.evaluate)


def _print_version(asked: bool) -> None:
    if asked:
        from phm.core.version import VERSION

        typer.echo(f"solder-phm {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    """Remaining life of solder joints, from their microstructure.

    Start with `phm demo`. Each command has its own --help, which ends with an example.
    """
