"""Temporary folders that are named after their process, so that those of a killed one can be removed."""

import os
import platform
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from pathlib import Path

PREFIX = f"phm-{zlib.crc32(platform.node().encode()):08x}-"  # machines and containers may share the folder
ABANDONED_SECONDS = 86_400  # far longer than any job may run


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A folder that removes itself."""
    return tempfile.TemporaryDirectory(prefix=f"{PREFIX}{os.getpid()}-")


def remove_abandoned() -> None:
    """Remove the folders whose process has ended."""
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError, ValueError):
            if _has_ended(int(folder.name.removeprefix(PREFIX).partition("-")[0]), folder):
                shutil.rmtree(folder)


def _has_ended(process: int, folder: Path) -> bool:
    if os.name == "nt":  # there, asking after a process in this way would interrupt it
        return time.time() - folder.stat().st_mtime > ABANDONED_SECONDS
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False
