import re
from pathlib import Path

import pytest

import phm

PAGE = (Path(__file__).parents[3] / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_page_names_all_that_is_public():
    assert [name for name in phm.__all__ if f"`phm.{name}" not in PAGE] == []


@pytest.mark.slow
def test_its_examples_run_in_order_and_print_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), "python.md", "exec"), {})
    assert {"overlay.png", "report.html", "ours.json", "life.json"} <= {path.name for path in tmp_path.iterdir()}
    assert capfd.readouterr() == ("", "")
