import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from phm.cli.life import life


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """The JSON of `phm life`, run in an empty folder in which `table` is t.csv."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, table=None):
        if table is not None:
            Path("t.csv").write_text(table, encoding="utf-8")
        result = CliRunner().invoke(life, [*map(str, arguments), "--json"], catch_exceptions=False)
        found = json.loads(result.stdout, parse_constant=pytest.fail)
        assert result.exit_code == ("error" in found)
        return found

    return run
