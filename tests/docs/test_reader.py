"""A fault in a page must fail its test."""

import pytest

from tests.docs.reader import Reader
from tests.docs.usage import is_synopsis, unknown_words


def fenced(language, text):
    return f"```{language}\n{text}\n```\n\n"


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        (fenced("sh", "true\ncat absent.csv"), "ended with status 1"),
        (fenced("sh", "false | cat"), "ended with status 1"),
        (fenced("sh", "echo 'never closed"), "ended with status 2"),
        (fenced("python", "x = 1") + fenced("python", "x / 0"), "ZeroDivisionError"),
        (fenced("sh", "echo 12 cycles") + fenced("text", "13 cycles"), "the page shows"),
        (fenced("sh", "echo http://example.invalid"), "may not call out"),
    ],
)
def test_a_block_that_does_not_work_fails(page, complaint, tmp_path):
    with Reader(tmp_path) as reader, pytest.raises(AssertionError, match=complaint):
        reader.follow(page)


def test_files_variables_and_the_folder_carry_over_between_blocks(tmp_path):
    page = fenced("sh", "mkdir lab\ncd lab\nUNIT='ECU\n7'") + "`a.csv`:\n\n" + fenced("csv", "1,2")
    with Reader(tmp_path) as reader:
        reader.follow(page + fenced("sh", "echo $UNIT | \\\n  cat - a.csv > b.txt"))
    assert (tmp_path / "reader" / "lab" / "b.txt").read_text(encoding="utf-8") == "ECU 7\n1,2\n"


@pytest.mark.slow
def test_a_request_that_the_service_refuses_fails(tmp_path):
    with Reader(tmp_path) as reader, pytest.raises(AssertionError, match="404"):
        reader.follow(fenced("sh", "curl -s localhost:8000/v1/assets/absent"))


def test_a_usage_line_is_told_from_a_command_and_its_words_are_checked():
    assert is_synopsis("phm assess CASE... [--json]")
    assert not is_synopsis("phm fit a.csv --alloy SAC305 --finish OSP  # writes a FILE")
    assert unknown_words("phm measure imc IMAGE... [--roi X,Y,W,H] [--zoom 2]") == ["--zoom"]
    assert unknown_words("phm measure colour IMAGE") == ["colour"]
