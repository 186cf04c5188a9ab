"""The manual's notebook, run in a real kernel."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from tests.docs.pages import ROOT


@pytest.fixture
def notebook():
    return nbformat.read(ROOT / "docs" / "calibration.ipynb", as_version=4)


def test_it_is_stored_without_outputs(notebook):
    nbformat.validate(notebook)
    assert [cell.id for cell in notebook.cells if cell.get("outputs") or cell.get("execution_count")] == []


@pytest.mark.slow
def test_its_results_display_as_tables_and_figures_and_nothing_prints(notebook, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    shutil.copytree(ROOT / "docs" / "campaign", tmp_path / "campaign")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}
    kinds = {name: [each.output_type for each in shown] for name, shown in outputs.items()}
    assert kinds == {name: ["execute_result"] for name in outputs}
    shown = {name: each[0].data for name, each in outputs.items()}
    for name in ("weibull", "fit", "backtest", "assess"):
        assert "<table" in shown[name]["text/html"], name
        assert 'src="data:image/png' in shown[name]["text/html"], name
    assert "image/png" in shown["cone"]
    assert "alpha_lambda" in shown["scores"]["text/html"]
