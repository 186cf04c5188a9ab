"""The manual's worked examples, run as written."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from phm.cli.life import life
from phm.life.jobs import JOBS

MANUAL = (Path(__file__).parents[3] / "docs" / "life.md").read_text(encoding="utf-8")


def test_every_job_has_an_example_that_prints_the_figures_quoted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"^`([\w.]+)`, [^\n]*\n\n```(?:csv|toml)\n(.*?)```", MANUAL, re.S | re.M):
        Path(name).write_text(text, encoding="utf-8")
    examples = re.findall(r"^phm life ([^#\n]*)(?:# (.*))?$", MANUAL, re.M)
    for line, figures in examples:
        result = CliRunner().invoke(life, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, f"{line}: {result.output}"
        for figure in filter(None, figures.split(", ")):
            assert figure in " ".join(result.stdout.split()), f"{line}: {result.output}"
    elsewhere = {"simulate"}  # it has a page of its own, which tests/docs runs
    assert (
        {line.split()[0] for line, _ in examples} | elsewhere
        == set(JOBS)
        == {each.name for each in life.registered_commands}
    )
