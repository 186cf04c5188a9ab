"""The pages of the manual, taken apart into blocks and commands."""

import re
import subprocess
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
SHELLS = ("sh", "bash", "shell", "powershell")
FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```$", re.S | re.M)
FILE_NAME = r"`([\w./-]+\.(?:toml|csv|json))`"


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    introduction: str  # the paragraph before it; empty if it follows another block

    @property
    def file(self):
        """The file that it is, if a line of its introduction starts with that name, or the last ends with it."""
        named = re.search(rf"^{FILE_NAME}[,:]|{FILE_NAME}:\Z", self.introduction, re.M)
        name = named and (named[1] or named[2])
        return name if name and name.endswith(f".{self.language}") else None

    @property
    def is_output(self):
        """A `text` block straight after a block of commands shows what they print."""
        return self.language == "text" and not self.introduction

    @property
    def commands(self):
        """Its shell commands, each with the lines that continue it."""
        found, pending = [], ""
        for line in self.text.splitlines(keepends=True) if self.language in SHELLS else ():
            if pending or (line.strip() and not line.lstrip().startswith("#")):
                pending += line
            if pending and (self.language == "powershell" or _is_whole(pending)):
                found.append(pending.strip())
                pending = ""
        return [*found, pending.strip()] if pending else found


def _is_whole(command):
    if command.endswith("\\\n"):
        return False
    complaint = subprocess.run(["bash", "-n"], input=command, capture_output=True, encoding="utf-8").stderr
    return not re.search("unexpected EOF|unexpected end of file|delimited by end-of-file", complaint)


def pages():
    """Their paths from the project's root."""
    return ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(markdown):
    found, end = [], 0
    for fence in FENCE.finditer(markdown):
        introduction = markdown[end : fence.start()].strip().rpartition("\n\n")[2]
        found.append(Block(fence[1], textwrap.dedent(fence[2]), introduction))
        end = fence.end()
    return found


def shows(printed, quoted):
    """Whether `printed` holds all of `quoted`, in order. Spacing is free, and … stands for anything."""
    pieces = (re.escape(" ".join(piece.split())) for piece in quoted.split("…"))
    return re.search(".*".join(pieces), " ".join(printed.split())) is not None
