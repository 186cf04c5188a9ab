import os
import shutil

import pytest

from tests.api.servers import missing


@pytest.fixture(autouse=True)
def _bash():
    """The manual's commands are read and run by bash."""
    if os.name != "posix" or not shutil.which("bash"):
        missing("a POSIX system with bash")
