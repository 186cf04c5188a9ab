import json
import os
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from api.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow; `make test-all` runs it"))


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("PHM_REFERENCE_DATA")
    if not folder:
        pytest.skip("PHM_REFERENCE_DATA does not name the folder of outside data with known answers")
    return Path(folder)


@pytest.fixture
def phm_cli(tmp_path, monkeypatch):
    """Run `phm` in an empty folder. Anything but a clean exit fails the test, and `--json` lines are parsed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        if "--json" in arguments:
            result.lines = [json.loads(line, parse_constant=pytest.fail) for line in result.stdout.splitlines()]
        return result

    return run
