"""The help of every command, found by walking the app."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import tifffile
import typer
from typer.testing import CliRunner

from api.cli import app
from image_tools.simulate import Ball, Load, SpeckledBall, layer_section
from phm.life.examples import EXAMPLES
from tests import campaign
from tests.cases import HOT, case, imc_after, reading


def walk(command, path=()):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from walk(inner, (*path, name))


COMMANDS = dict(walk(typer.main.get_command(app)))


def help_of(path):
    """As in a terminal of 80 columns, of which the help fills 78."""
    return CliRunner().invoke(app, [*path, "--help"], terminal_width=78, catch_exceptions=False).stdout


def examples_of(path):
    _, example = help_of(path).split("\nExample:\n")
    return [shlex.split(line) for line in example.replace("\\\n", "").splitlines()]


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_is_whole_plain_and_ends_with_an_example(path):
    text, command = help_of(path), COMMANDS[path]
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"<[a-z]|[{}]|list\[|[a-z,:]\.\.\.$", text, re.M)
    assert " ".join(command.help.split()) in " ".join(text.split()).replace("- ", "-")
    assert all(parameter.help for parameter in command.params)
    assert all(words[: len(path) + 1] == ["phm", *path] for words in examples_of(path))
    for name, inner in getattr(command, "commands", {}).items():
        assert re.search(rf"^  {name} +{re.escape(inner.help.splitlines()[0])}$", text, re.M)


@pytest.mark.parametrize("path", [(), ("life",)])
def test_every_command_stands_under_a_job(path):
    assert sorted(name for names in COMMANDS[path].sections.values() for name in names) == sorted(
        COMMANDS[path].commands
    )
    assert "Commands:" not in help_of(path)


def test_the_sections_of_a_case_are_not_taken_for_markup():
    assert all(name in help_of(["assess"]) for name in ("[service]", "[baseline]", "[[inspections]]", "[mission]"))


def test_no_help_loads_a_heavy_library():
    script = f"""
import sys
from api.cli import app
app(["--help"], standalone_mode=False)
assert "pydantic" not in sys.modules  # typer itself loads it to reach a subcommand
for path in {list(COMMANDS)!r}:
    app([*path, "--help"], standalone_mode=False)
sys.exit(" ".join({{"numpy", "pandas", "fastapi", "matplotlib", "jinja2", "phm.core.schema"}} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def write_inputs():
    """The files that the examples name, but for those that earlier examples write."""
    rng, ball = np.random.default_rng(0), SpeckledBall(Ball(shape=(200, 260)))
    inspections = [{"elapsed": n, "imc": reading(imc_after(500 + n))} for n in (0, 250, 500, 750)]
    texts = {
        "four-inspections.toml": json.dumps(case(HOT, imc=1, inspections=inspections)),
        "qfn.toml": json.dumps(EXAMPLES["design"]),
        "bga.toml": json.dumps(EXAMPLES["loop"]),
        "array.toml": json.dumps(EXAMPLES["simulate"]),
        "logger.csv": "hours,temp_c\n0,20\n1,90\n2,20\n3,90\n",
        "predictions.csv": "time,rul,end_of_life\n0,900,1000\n500,450,1000\n",
        "test.csv": "cycles\n900\n1200\n1400\n1700\n",
        "other-test.csv": "cycles\n1300\n1500\n1900\n2200\n",
        "chains.csv": "cycle,U1\n1,1\n2,1\n3,1\n4,9\n",
        "swings.csv": "delta_t_c,cycles\n100,2900\n100,3400\n100,3800\n165,900\n165,1150\n165,1300\n",
        "elements.csv": "energy_mpa,volume\n0.3,1\n0.2,2\n",
        "energies.csv": "energy_mpa,cycles\n0.15,4100\n0.4,1200\n0.9,420\n",
        "joints.csv": "cycles,count\n1721,4\n2500,8\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")
    campaign.growth_table(Path("growth.csv"), campaign.power_law, rng, joints=1, names=["imc"])
    campaign.life_table(Path("lives.csv"), rng, specimens=10)
    tifffile.imwrite("cold.tif", ball.frame())
    tifffile.imwrite("hot.tif", ball.frame(Load(0.004)))
    section = layer_section(3.0, shape=(256, 384), seed=1)
    scale = {"imagej": True, "resolution": (1 / section.um_per_px,) * 2, "metadata": {"unit": "um"}}
    for folder, pixels in (("sections", section.pixels), ("masks", section.mask * np.uint8(255))):
        Path(folder).mkdir()
        tifffile.imwrite(f"{folder}/a.tif", pixels, **scale)


@pytest.mark.slow
def test_every_example_works(tmp_path, monkeypatch):
    served = []
    monkeypatch.setattr("api.server.run", lambda host, port, settings: served.append(port))  # it would never return
    examples = [words for path in sorted(COMMANDS, key=lambda path: "keys" not in path) for words in examples_of(path)]
    with chdir(tmp_path):
        write_inputs()
        for words in dict.fromkeys(map(tuple, examples)):
            result = CliRunner().invoke(app, words[1:], catch_exceptions=False)
            assert result.exit_code == 0, f"{shlex.join(words)}: {result.output}"
    assert served == [8000]
