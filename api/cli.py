"""The entry point of the `phm` command: the commands of `phm.cli`, and those of the service."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from api.settings import DEFAULT_DATA, Settings
from phm.cli import Main, app, assess
from phm.cli.help import App
from phm.cli.options import Scheduler
from phm.cli.output import AsJson, Printer, aligned, forgive_legacy_console, printing
from phm.core.errors import PhmError

if TYPE_CHECKING:
    from sqlalchemy import Connection

Data = Annotated[
    Path, typer.Option(metavar="DIR", help="The service's images and, unless PHM_DATABASE_URL is set, its database.")
]
Archive = Annotated[Path, typer.Argument(metavar="FILE.zip", help="The backup.")]

Main.sections["Run the service"] = ("serve", "keys", "backup", "restore")

keys = App(help="Make, list and revoke the service's API keys.", epilog="phm keys create dashboard\nphm keys list")
app.add_typer(keys, name="keys")


@app.command(epilog="phm demo")
def demo(
    folder: assess.DemoFolder = Path("phm-demo"),
    fleet: Annotated[bool, typer.Option("--fleet", help="Instead, fill the service with a simulated fleet.")] = False,
    data: Data = DEFAULT_DATA,
    as_json: AsJson = False,
) -> None:
    """Write an example case with simulated images, and assess it."""
    if not fleet:
        return assess.demo(folder, as_json)
    from api.demo import fill

    with printing(as_json) as out:
        count, units = fill(Settings(data))
        command = "phm serve" + f" --data {data}" * (data != DEFAULT_DATA)
        out.result(
            {"assets": count, "units": units, "warnings": []},
            f"{count} simulated assets and a lot of {units} units are in {data}. See them with `{command}`.",
        )
    return None


@app.command(epilog="phm serve --port 8000")
def serve(
    host: Annotated[
        str, typer.Option(metavar="H", help="The address to listen on. Any but this machine's own needs an API key.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535, help="The port to listen on.")] = 8000,
    data: Data = DEFAULT_DATA,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Jobs at once; by default, all cores.")
    ] = None,
    scheduler: Scheduler = None,
    queue: Annotated[int, typer.Option(metavar="N", min=1, help="Jobs that may be unfinished.")] = 1000,
    webhook: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", envvar="PHM_WEBHOOKS", help="Send events here, signed with PHM_WEBHOOK_SECRET."),
    ] = None,
) -> None:
    """Serve the API and its pages."""
    from api.server import run

    with printing(as_json=False):
        run(
            host, port, Settings(data, scheduler=scheduler, workers=workers, queue=queue, webhooks=tuple(webhook or ()))
        )


@keys.command(epilog="phm keys create maintenance --scope write")
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    scope: Annotated[Literal["read", "write"], typer.Option(help="What it may do.")] = "read",
    data: Data = DEFAULT_DATA,
    as_json: AsJson = False,
) -> None:
    """Make a key. From the first one on, every request needs one."""
    from api.storage.keys import create_key

    with printing(as_json) as out:
        with _writing(data, create=True) as connection:
            identifier, secret = create_key(connection, name, scope)
        out.note(f"Key {identifier} for {name} may {scope}, in {data}. It is not shown again:")
        out.result({"id": identifier, "name": name, "scope": scope, "key": secret, "warnings": []}, secret)


@keys.command("list", epilog="phm keys list")
def list_(data: Data = DEFAULT_DATA, as_json: AsJson = False) -> None:
    """List the keys."""
    from api.records import moment
    from api.storage.keys import list_keys

    with printing(as_json) as out, _writing(data) as connection:
        rows: list[dict[str, Any]] = [
            {"id": row.id, "name": row.name, "scope": row.scope}
            | {name: (time := getattr(row, name)) and moment(time).isoformat() for name in ("created", "revoked")}
            for row in list_keys(connection)
        ]
        for row in rows if as_json else ():
            out.result(row | {"warnings": []}, "")
        cells = [
            [row["name"], row["id"], row["scope"], row["created"][:10], (row["revoked"] or "")[:10]] for row in rows
        ]
        out.note(
            "\n".join(aligned([["Name", "Id", "Scope", "Made", "Revoked"], *cells])) if rows else "There are no keys."
        )


@keys.command(epilog="phm keys revoke maintenance")
def revoke(
    key: Annotated[str, typer.Argument(help="Its id or name.")], data: Data = DEFAULT_DATA, as_json: AsJson = False
) -> None:
    """End a key, and the browser sessions that it opened, at once."""
    from api.storage.keys import revoke_key

    with printing(as_json) as out:
        with _writing(data) as connection:
            row = revoke_key(connection, key)
        out.result({"id": row.id, "name": row.name, "warnings": []}, f"Key {row.id} for {row.name} is revoked.")


@app.command(epilog="phm backup monday.zip")
def backup(file: Archive, data: Data = DEFAULT_DATA, as_json: AsJson = False) -> None:
    """Write all that the service has stored to one file.

    The service can go on running meanwhile.
    """
    from api.storage.backup import back_up

    with printing(as_json) as out:
        _tell(out, f"Written to {file}", back_up(Settings(data), file))


@app.command(epilog="phm restore monday.zip --data restored")
def restore(file: Archive, data: Data = DEFAULT_DATA, as_json: AsJson = False) -> None:
    """Put a backup into a new data folder or an empty database."""
    from api.storage.backup import restore as put_back

    with printing(as_json) as out:
        _tell(out, f"Restored from {file}", put_back(Settings(data), file))


def _tell(out: Printer, what: str, counts: dict[str, int]) -> None:
    shown = ", ".join(f"{counts.get(name, 0):,} {name}" for name in ("assessments", "evaluations", "stored files"))
    out.result({"counts": counts, "warnings": []}, f"{what}: {shown}.")


@contextmanager
def _writing(data: Path, create: bool = False) -> Iterator["Connection"]:
    from sqlalchemy.exc import OperationalError

    from api.storage.database import open_database

    if not (create or data.is_dir()):
        raise PhmError("file_not_found", f"{data}: no such folder; name the service's with --data")
    database = open_database(Settings(data))
    try:
        with database.write() as connection:
            yield connection
    except OperationalError as error:
        raise PhmError("database_unavailable", f"{database.label}: {error.orig}".strip()) from None
    finally:
        database.close()


def main() -> None:
    """Run the `phm` command."""
    forgive_legacy_console()
    app(windows_expand_args=False)  # the commands expand patterns themselves, and leave out overlays
