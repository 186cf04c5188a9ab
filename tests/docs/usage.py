"""Checks a `phm` command line against the commands and flags that exist, without running it."""

import re

from typer.main import get_command

from api.cli import app

QUOTED = re.compile(r"""'[^']*'|"[^"]*"|(?<!\S)#.*""")
# [--json], CASE..., or one of the words that stand for a value. Real values such as SAC305 are in capitals too.
PLACEHOLDER = re.compile(r"\[|\.\.\.|(?<![\w$-])(?:CASE|IMAGE|TABLE|FILE|DIR|LOG|DESIGN|NAME|X,Y)\b")


def is_synopsis(command):
    return command.startswith("phm ") and PLACEHOLDER.search(QUOTED.sub("", command)) is not None


def unknown_words(command):
    """The subcommand or the flags of a `phm` command line that do not exist."""
    line = re.split(r" \| | && |;", QUOTED.sub("", command))[0]
    found, words = get_command(app), line.split()[1:]
    while hasattr(found, "commands") and words and words[0][0].islower():
        if words[0] not in found.commands:
            return [words[0]]
        found = found.commands[words.pop(0)]
    # Running text may name a group for all its commands, as in `phm measure --save-masks`.
    options = [each for command in (found, *getattr(found, "commands", {}).values()) for each in command.params]
    flags = {"--help"} | {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
    return [flag for flag in re.findall(r"(?<![\w-])--[a-z][\w-]*", line) if flag not in flags]
