"""What a microscope's Windows computer does differently, imitated."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from api import cli
from phm.core.errors import PhmError
from phm.core.files import expanded, write_file
from phm.measuring.batch import plan


def test_patterns_are_left_to_the_commands_which_skip_overlays(monkeypatch, tmp_path):
    asked = {}
    monkeypatch.setattr(cli, "app", asked.update)
    monkeypatch.setattr(cli, "forgive_legacy_console", lambda: None)
    cli.main()
    assert asked == {"windows_expand_args": False}
    assert [job.path.name for job in plan(["a.png", "a.overlay.png", "a.mask.png"])] == ["a.png"]
    for name in ("b.toml", "a.toml"):
        (tmp_path / name).touch()
    assert expanded([f"{tmp_path}/*.toml", "none*"]) == [f"{tmp_path}/a.toml", f"{tmp_path}/b.toml", "none*"]


def test_a_result_whose_file_is_open_elsewhere_is_kept_under_another_name(monkeypatch, tmp_path):
    def locked(*_):
        raise PermissionError(13, "used by another process")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(PhmError, match="open in Excel") as error:
        write_file(tmp_path / "sizes.csv", b"rows")
    (kept,) = tmp_path.iterdir()
    assert (kept.read_bytes(), kept.suffix, str(kept) in error.value.message) == (b"rows", ".csv", True)


@pytest.mark.parametrize("code_page", ["cp932", "cp437"])
def test_help_prints_under_an_old_code_page(code_page):
    command = [sys.executable, "-c", "from api.cli import main; main()", "measure", "imc", "--help"]
    run = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": code_page}, capture_output=True, check=True)
    assert "--um-per-px" in run.stdout.decode(code_page)
    assert "?" not in run.stdout.decode(code_page)
