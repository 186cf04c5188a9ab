"""Outside files with known answers, as loggers, microscopes and statistics programs save them."""

import csv
import shutil

import pytest


def holds(answer, found):
    if answer == "no error":
        return "error" not in found
    if answer.startswith("error:"):
        return answer.removeprefix("error:") in found.get("error", {}).get("message", "").lower()
    if answer.startswith("warning:"):
        return any(each["code"] == answer.removeprefix("warning:") for each in found.get("warnings", []))
    pairs = (pair.split("=") for pair in answer.split())
    return all(found.get(name) == pytest.approx(float(value), rel=0.02) for name, value in pairs)


def test_each_gives_its_right_answer(reference, phm_cli, tmp_path):
    shutil.copytree(reference / "ordinary", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "index.tsv").open(encoding="utf-8") as index:
        rows = list(csv.reader(index, delimiter="\t"))[1:]
    found = {arguments: phm_cli(*arguments.split(), "--json").lines[0] for arguments, _ in rows}
    wrong = [name for name, answers in rows if not any(holds(each.strip(), found[name]) for each in answers.split("|"))]
    assert rows
    assert wrong == []
