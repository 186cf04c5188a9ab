"""Reading users' TOML and JSON as editors save them, and writing results without losing anything."""

import codecs
import glob
import json
import os
import re
import tomllib
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phm.core.errors import PhmError
from phm.core.schema import Notice

MAX_DOCUMENT_BYTES = 1_000_000
MAX_DEPTH = 32  # of lists and tables within each other; a case has six
MAX_KEY_PARTS = 12  # TOML's parser takes time and memory as the square of a dotted key's length
_TOML_TEXT = re.compile(
    r'"""(?:[^\\]|\\.)*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#[^\n]*+', re.S
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")
_IN_USE = "it cannot be replaced, perhaps because it is open in Excel or another program"
REPORT_SUFFIXES = (".html", ".htm")


@dataclass(frozen=True)
class Document:
    """A parsed file, its bytes, and any doubt about how it was decoded."""

    data: Any
    raw: bytes
    warnings: tuple[Notice, ...]


def path_text(path: Any) -> Any:
    """A path as text, and anything else as it is."""
    return os.fspath(path) if isinstance(path, os.PathLike) else path


def locate(name: str, folder: Path) -> Path:
    """A name from a case or a command line, which may have been written on Windows."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on an unknown user
    return path if os.path.lexists(path) else folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111


def expanded(names: Iterable[str]) -> list[str]:
    """The names, with each pattern replaced by the files that it matches. Windows leaves that to the program."""
    found = []
    for name in names:
        is_pattern = glob.has_magic(name) and not os.path.lexists(name)
        found += (sorted(glob.glob(os.path.expanduser(name))) if is_pattern else []) or [name]  # noqa: PTH111, PTH207
    return found


def json_files(folder: Path) -> list[Path]:
    """A folder's JSON files by name, less hidden ones, such as the `._name.json` that macOS puts beside each."""
    return sorted(path for path in folder.glob("*.json") if not path.name.startswith("."))


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. One past the limit is refused before it is read."""
    try:
        with path.open("rb") as file:
            raw = None if path.stat().st_size > limit else file.read(limit + 1)  # a pipe has no size
    except FileNotFoundError:
        raise PhmError("file_not_found", f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise PhmError("unreadable_file", f"{path}: {reason(error)}") from None
    if raw is None or len(raw) > limit:
        raise PhmError("too_large", f"{path}: over the limit of {limit:,} bytes for this file")
    return raw


def read_document(path: Path, code: str) -> Document:
    """Parse a TOML or JSON file, whichever it holds. Faults in its content raise `code`."""
    return parse_document(read_bytes(path, MAX_DOCUMENT_BYTES), path, code)


def parse_document(raw: bytes, path: Path, code: str) -> Document:
    """Parse the bytes of a TOML or JSON file. `path` is the name that errors give it."""
    text, guessed = decode(raw)
    if "\0" in text:
        raise PhmError(code, f"{path}: not a text file; expected TOML or JSON")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
    if not text.strip():
        raise PhmError(code, f"{path}: the file is empty")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    source = f"{path} (not UTF-8; save it as that)" if guessed else str(path)
    data = (parse_json if is_json else _parse_toml)(text, code, source)
    warnings = []
    if guessed and not json.dumps(data, default=str, ensure_ascii=False).isascii():
        warnings.append(encoding_guessed(path))
    return Document(data, raw, tuple(warnings))


def encoding_guessed(path: Path) -> Notice:
    """The warning that a file was not UTF-8."""
    message = f"{path.name} is not UTF-8 and its encoding was guessed. Check its names, or save it as UTF-8."
    return Notice(code="encoding_guessed", message=message)


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding was a guess."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        return raw.decode(encoding).lstrip("\ufeff"), False
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace"), True


def parse_json(text: str, code: str, source: str) -> Any:
    """JSON in which a field given twice is an error, since one of its values would be lost."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise ValueError(f"the field {key!r} is given twice")
            fields[key] = value
        return fields

    try:
        return _shallow(json.loads(text, object_pairs_hook=unique))
    except RecursionError:
        raise _too_deep(code, source) from None
    except ValueError as error:
        raise PhmError(code, f"{source}: not valid JSON: {error}{_hint(text, error)}") from None


def _parse_toml(text: str, code: str, source: str) -> Any:
    if _LONG_KEY.search(_TOML_TEXT.sub("text", text)):
        raise PhmError(code, f"{source}: a dotted key is over the limit of {MAX_KEY_PARTS} parts")
    try:
        return _shallow(tomllib.loads(text))
    except RecursionError:
        raise _too_deep(code, source) from None
    except ValueError as error:
        raise PhmError(code, f"{source}: not valid TOML: {error}{_hint(text, error)}") from None


def _shallow(data: Any) -> Any:
    level = [data]
    for _ in range(MAX_DEPTH):
        holders = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        if not (level := [item for holder in holders for item in holder if isinstance(item, dict | list)]):
            return data
    raise RecursionError


def _too_deep(code: str, source: str) -> PhmError:
    return PhmError(code, f"{source}: it is nested over the limit of {MAX_DEPTH} levels")


def _hint(text: str, error: Exception) -> str:
    if "\\" in text and any(word in str(error).lower() for word in ("escape", "hex")):
        return ". Write paths with forward slashes"
    if any(quote in text for quote in "\u201c\u201d"):
        return '. Use straight quotes ("), not curly ones'
    return ""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path` in one step. A failure leaves the old file whole."""
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        if path.is_dir():
            raise IsADirectoryError("it is a folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.touch()
            yield draft
            _put_in_place(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise  # that is the reader of standard output leaving, not this file's fault
    except OSError as error:
        raise PhmError("cannot_write", f"{path}: cannot be written: {reason(error)}") from None


def _put_in_place(draft: Path, path: Path) -> None:
    """Windows lets nothing replace a file that is open in Excel. The work is then kept under another name."""
    try:
        draft.replace(path)
    except PermissionError:
        spare = path.with_stem(f"{path.stem}-{draft.name[1:7]}")
        draft.rename(spare)
        raise PhmError("cannot_write", f"{path}: {_IN_USE}. The result was saved as {spare}") from None


def write_file(path: Path, content: bytes) -> None:
    """Write a file in one step, so that a failure leaves the old one whole."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def require_suffix(path: Path, *suffixes: str) -> None:
    """Refuse an output name of another type: a slip on the command line would overwrite an input."""
    if path.suffix.lower() not in suffixes:
        raise PhmError("invalid_option", f"{path}: the name of this output must end in {suffixes[0]}")


def require_output(path: Path | None, *suffixes: str, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work, an optional output of another type or one that is also an input."""
    if path is None:
        return
    require_suffix(path, *suffixes)
    if path.exists() and any(each is not None and each.exists() and path.samefile(each) for each in inputs):
        raise PhmError("invalid_option", f"{path}: this output would overwrite an input; choose another name")
    if path.is_file() and os.access(path, os.W_OK):
        try:
            path.open("r+b").close()
        except PermissionError:
            raise PhmError("cannot_write", f"{path}: {_IN_USE}; close it, or choose another name") from None


def require_report(path: Path | None, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an optional report whose name is not that of a web page, or is that of an input."""
    require_output(path, *REPORT_SUFFIXES, inputs=inputs)


def reason(error: Exception) -> str:
    """The system's own words for a failed file operation."""
    return getattr(error, "strerror", None) or str(error)
