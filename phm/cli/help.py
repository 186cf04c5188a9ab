"""The layout of `--help`: commands grouped by job, plain names for values, and an example at the end.

Contexts and formatters are typed as Any, since typer keeps their classes private.
"""

import re
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import typer
from typer.core import TyperCommand, TyperGroup

Sections = dict[str, tuple[str, ...]]
"""Each heading in a list of commands, with the names that stand under it."""

Function = TypeVar("Function", bound=Callable[..., Any])

ANGLE_BRACKETS = re.compile(r"<([^<>]*)>")  # typer's way to show the choices of an option


class Command(TyperCommand):
    """A command whose `epilog` is its example, with one command to a line."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """What follows the command's name in the usage line."""
        arguments = (each for each in self.get_params(ctx) if each.param_type_name == "argument")
        return ["[OPTIONS]", *(_name(each) if each.required else f"[{_name(each)}]" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List the arguments and the options, without the names of their Python types."""
        rows: dict[str, list[tuple[str, str]]] = {"argument": [], "option": []}
        for each in self.get_params(ctx):
            if record := each.get_help_record(ctx):
                name = _name(each) if each.param_type_name == "argument" else ANGLE_BRACKETS.sub(r"\1", record[0])
                rows[each.param_type_name].append((name, record[1]))
        for kind, listed in rows.items():
            _write_section(formatter, f"{kind.capitalize()}s", listed)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """End with the example."""
        _write_example(formatter, self.epilog)


class Group(TyperGroup):
    """Commands listed under `sections`, each with its whole summary. Any that no section names come last."""

    sections: ClassVar[Sections] = {}

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands under their headings."""
        summaries = {name: " ".join((each.help or "").split("\n\n")[0].split()) for name, each in self.commands.items()}
        width = max(map(len, summaries))
        others = tuple(name for name in summaries if not any(name in names for names in self.sections.values()))
        for title, names in (self.sections | {"Commands": others}).items():
            _write_section(
                formatter, title, [(name.ljust(width), summaries[name]) for name in names if name in summaries]
            )

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """End with the example."""
        _write_example(formatter, self.epilog)


class App(typer.Typer):
    """A Typer whose help has this layout."""

    def __init__(self, *, cls: type[Group] = Group, **settings: Any) -> None:
        # Markup would read [mission] and [baseline] as styles.
        super().__init__(cls=cls, no_args_is_help=True, rich_markup_mode=None, **settings)

    def command(self, name: str | None = None, **settings: Any) -> Callable[[Function], Function]:
        """Add a command. Give its example as `epilog`."""
        return super().command(name, cls=Command, **settings)


def _name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


def _write_section(formatter: Any, title: str, rows: list[tuple[str, str]]) -> None:
    if rows:
        with formatter.section(title):
            formatter.write_dl(rows)


def _write_example(formatter: Any, example: str | None) -> None:
    """Unwrapped, so that it can be copied."""
    if example:
        with formatter.section("Example"):
            for line in example.splitlines():
                formatter.write(f"  {line}\n")
