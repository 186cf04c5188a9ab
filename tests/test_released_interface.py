"""What a program written against an earlier release can count on: commands, flags, routes, fields and names.

Each file in `released` was written at its release, by `python -m tests.test_released_interface FILE`.
It is never regenerated. A new release adds a file.
"""

import importlib
import inspect
import json
import pkgutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from api.app import create_app
from api.cli import app
from api.settings import Settings
from image_tools.simulate import Load, SpeckledBall, layer_section, particle_section
from tests import campaign
from tests.cases import HOT, case, imc_after, reading

RELEASES = sorted((Path(__file__).parent / "released").glob("interface-*.json"))
RUNS = (
    "assess case.json",
    "assess absent.json",
    "invert case.json",
    "calibrations",
    "inspect layer.png",
    "measure imc layer.png --um-per-px 0.1 --save-masks masks",
    "measure phase particles.png --um-per-px 0.1",
    "measure strain cold.png hot.png --roi ROI",
    "train imc --images layer.png --masks masks --out model.json --um-per-px 0.1",
    "fit growth.csv --life lives.csv --form constant_exponent --out fit.json",
    "backtest growth.csv --life lives.csv --form constant_exponent --hold-out condition",
    "map --from aging:125 --amount 5000 --to cycling:0:100",
    "profile log.csv",
    "evaluate predictions.csv",
    "life fit one-test.csv --at 1000",
    "keys create line",
    "keys list",
    "backup backup.zip",
)


def commands(command=None, path="phm"):
    command = command or typer.main.get_command(app)
    yield path
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def schema_fields(schema, document, seen=()):
    """The paths of a schema's properties. They do not depend on how its parts are named or nested in choices."""
    if reference := schema.get("$ref"):
        if reference not in seen:
            yield from schema_fields(
                document["components"]["schemas"][reference.split("/")[-1]], document, (*seen, reference)
            )
        return
    for name, inner in schema.get("properties", {}).items():
        yield name
        yield from (f"{name}.{path}" for path in schema_fields(inner, document, seen))
    parts = [
        schema.get("items"),
        schema.get("additionalProperties"),
        *schema.get("anyOf", ()),
        *schema.get("oneOf", ()),
    ]
    for inner in parts:
        yield from schema_fields(inner, document, seen) if isinstance(inner, dict) else ()


def routes():
    document = create_app(Settings(Path("service"))).openapi()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            yield from (f"{route} ?{each['name']}" for each in operation.get("parameters", ()))
            answers = [each for status, each in operation["responses"].items() if status.startswith("2")]
            for mark, body in (("<", operation.get("requestBody", {})), *((">", each) for each in answers)):
                for content in body.get("content", {}).values():
                    yield from (f"{route} {mark} {name}" for name in schema_fields(content.get("schema", {}), document))


def value_fields(value):
    if isinstance(value, list):
        yield from (path for each in value for path in value_fields(each))
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield name
            yield from (f"{name}.{path}" for path in value_fields(inner))


def json_fields():
    rng, ball = np.random.default_rng(0), SpeckledBall()
    inspections = [{"elapsed": n, "imc": reading(imc_after(500 + n))} for n in (0, 250, 500, 750)]
    Path("case.json").write_text(json.dumps(case(HOT | {"cycles_per_day": 2}, imc=1, inspections=inspections)))
    images = {
        "layer": layer_section(3.0, shape=(256, 384), seed=1).pixels,
        "particles": particle_section(1.2, shape=(256, 384), seed=1).pixels,
        "cold": ball.frame(),
        "hot": ball.frame(Load(exy=0.004)),
    }
    for name, pixels in images.items():
        Image.fromarray(pixels).save(f"{name}.png")
    campaign.growth_table(Path("growth.csv"), campaign.power_law, rng, joints=1, names=["imc"])
    campaign.life_table(Path("lives.csv"), rng, specimens=10)
    Path("one-test.csv").write_text("cycles,status\n900,failed\n1200,failed\n1400,failed\n1700,failed\n2000,survived\n")
    Path("log.csv").write_text("hours,temp_c\n0,20\n1,90\n2,20\n3,90\n")
    Path("predictions.csv").write_text("time,rul,end_of_life\n0,900,1000\n500,450,1000\n")
    for run in RUNS:
        arguments = run.replace("ROI", ",".join(map(str, ball.roi))).split()
        lines = [json.loads(line) for line in CliRunner().invoke(app, [*arguments, "--json"]).stdout.splitlines()]
        assert lines, run
        assert all(("error" in line) == ("absent" in run) for line in lines), lines
        yield from (f"{' '.join(arguments[:2])} > {name}" for name in value_fields(lines))


def python_names():
    packages = [importlib.import_module(name) for name in ("image_tools", "models")]
    inner = [
        each.name for top in packages for each in pkgutil.walk_packages(top.__path__, f"{top.__name__}.") if each.ispkg
    ]
    public = {
        name: getattr(importlib.import_module(name), "__all__", ()) for name in ("phm", "image_tools", "models", *inner)
    }
    for module, names in (
        public | {"api.app": ["create_app"], "api.settings": ["Settings"], "api.cli": ["main"]}
    ).items():
        for name in names:
            found = getattr(importlib.import_module(module), name)
            yield f"{module}.{name}"
            if inspect.isfunction(found) or inspect.isclass(found):
                yield from (f"{module}.{name}({argument})" for argument in inspect.signature(found).parameters)


PARTS = {part.__name__: part for part in (commands, routes, json_fields, python_names)}


def grouped(entries):
    """Each entry's last word under the rest, which keeps the file small."""
    found = {}
    for head, _, last in (entry.rpartition(" ") for entry in sorted(set(entries))):
        found.setdefault(head, []).append(last)
    return found


@pytest.mark.parametrize(
    "part", [pytest.param(name, marks=[pytest.mark.slow] * (name == "json_fields")) for name in PARTS]
)
def test_nothing_that_was_released_is_lost(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = grouped(PARTS[part]())
    assert RELEASES
    for release in RELEASES:
        then = json.loads(release.read_bytes())[part]
        assert [
            f"{head} {name}" for head, names in then.items() for name in names.split() if name not in now.get(head, ())
        ] == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        content = {
            name: {head: " ".join(names) for head, names in grouped(part()).items()} for name, part in PARTS.items()
        }
    Path(sys.argv[1]).write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
