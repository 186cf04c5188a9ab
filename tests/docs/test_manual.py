"""The manual, followed as written."""

import re
import runpy
from pathlib import PurePosixPath

import pytest

from tests.docs.not_run import NOT_RUN
from tests.docs.pages import ROOT, SHELLS, blocks, pages, read
from tests.docs.reader import Reader
from tests.docs.usage import unknown_words

RUN = (*SHELLS, "python")
NOT_COMMANDS = ("text", "toml", "csv", "json", "nginx", "ini")
WITH_COMMANDS = [page for page in pages() if any(block.language in RUN for block in blocks(read(page)))]


def commands_of(page):
    return [command for block in blocks(read(page)) for command in block.commands]


def anchors_of(markdown):
    headings = re.findall(r"^#+ (.*)", markdown, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_COMMANDS)
def test_every_command_runs_and_prints_what_the_page_shows(page, tmp_path):
    with Reader(tmp_path) as reader:
        reader.follow(read(page))


@pytest.mark.parametrize("page", pages())
def test_every_block_names_its_language_so_that_no_command_is_overlooked(page):
    assert [block.text for block in blocks(read(page)) if block.language not in (*RUN, *NOT_COMMANDS)] == []


@pytest.mark.parametrize("page", pages())
def test_every_command_and_flag_exists(page):
    """Also in usage lines with placeholders, in commands that are not run, and in the running text."""
    lines = [command.removeprefix(".venv\\Scripts\\") for command in commands_of(page)]
    lines += re.findall(r"`(phm [a-z-][^`]*)`", read(page))
    assert {line: unknown for line in lines if line.startswith("phm ") and (unknown := unknown_words(line))} == {}


def test_every_exception_is_still_needed():
    commands = [command for page in pages() for command in commands_of(page)]
    assert [start for start in NOT_RUN if not any(re.match(start, command) for command in commands)] == []


@pytest.mark.parametrize("page", pages())
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", read(page)):
        name, _, anchor = link.partition("#")
        target = PurePosixPath(page).parent / name if name else page
        if not (ROOT / target).exists() or (anchor and anchor not in anchors_of(read(target))):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page for page in pages()[1:] if f"]({page})" not in read("README.md")] == []


def test_every_picture_is_shown_and_comes_from_the_script():
    shown = {name for page in pages() for name in re.findall(r"pictures/([\w.-]+)\)", read(page))}
    made = set(re.findall(r'photograph\("([^"]+)"', read("docs/make_pictures.py")))
    assert shown == made == {path.name for path in (ROOT / "docs" / "pictures").iterdir()}


def test_the_campaign_is_what_its_script_simulates():
    for name, table in runpy.run_path(ROOT / "docs" / "campaign" / "simulate.py")["simulate"]().items():
        assert table.to_csv(index=False, lineterminator="\n") == read(f"docs/campaign/{name}")
