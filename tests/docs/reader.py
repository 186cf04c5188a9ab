"""Follows a page of the manual in a scratch folder, as its reader would. docs/make_pictures.py uses it too."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, chdir
from itertools import zip_longest
from pathlib import Path

from tests.api.servers import Server, missing
from tests.docs.not_run import reason_not_to_run
from tests.docs.pages import ROOT, blocks, shows
from tests.docs.usage import is_synopsis

MANUAL_ADDRESS = re.compile(r"(?:localhost|127\.0\.0\.1):8000")
ANY_ADDRESS = re.compile(r"\w+://|\b\d+(?:\.\d+){3}\b|\blocalhost\b")
SYSTEM_FOLDER = re.compile(r"(?<=[ =])/(?=srv/|mnt/)")
# The manual's `curl -s` is silent about an answer of 400 or more. Here that must fail.
SHELL_START = 'set -aeo pipefail; curl() { command curl --fail-with-body --show-error --noproxy "*" "$@"; }'
TIMEOUT_SECONDS = 600


class Reader:
    """Each command runs in bash, with the folder and the variables that the one before it left.

    Two things differ from the page: its port 8000 is a server on a free port of loopback, and /srv and /mnt lie in the
    scratch folder.
    """

    def __init__(self, scratch):
        self.scratch, self.folder, self.server = scratch, scratch / "reader", None
        self.folder.mkdir()
        self._servers, self._python = ExitStack(), []
        programs = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._variables = {name: value for name, value in os.environ.items() if not name.startswith("PHM_")}
        self._variables |= {"PATH": programs, "MPLBACKEND": "Agg"}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._servers.close()

    def follow(self, markdown):
        """Write the page's files, run its commands and its Python, and check the output that it quotes."""
        found, printed = blocks(markdown), None
        self._provide(found)
        for block, following in zip_longest(found, found[1:]):
            if block.file:
                (self.folder / block.file).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / block.file).write_text(block.text, encoding="utf-8")
            elif block.is_output and printed is not None:
                assert shows(printed, block.text), f"the page shows\n{block.text}but this was printed:\n{printed}"
            if block.language == "python":
                self._python.append(block.text)
                printed = None if following and following.language == "python" else self._run_python()
            elif commands := [each for each in block.commands if not reason_not_to_run(each, block.language)]:
                printed = "".join(self.run(each) for each in commands if not is_synopsis(each))
            else:
                printed = None

    def run(self, command):
        """What the command prints. It must succeed."""
        command = SYSTEM_FOLDER.sub(f"{self.scratch}/", command)
        assert not ANY_ADDRESS.search(self._without_own_server(command)), f"a test may not call out: {command}"
        if re.match(r"phm serve\b", command):
            return self._serve(shlex.split(command, comments=True)[2:])
        if re.search(r"\bcurl\b", command):
            assert MANUAL_ADDRESS.search(command), f"a test may call only its own server: {command}"
        for program in re.findall(r"\b(?:curl|jq)\b", command):
            shutil.which(program) or missing(f"{program} on the PATH")
        state = self.scratch / "variables"
        script = f"{SHELL_START}\n{self._with_own_server(command)}\nenv -0 > {shlex.quote(str(state))}"
        printed = self._succeed(["bash", "-c", script], command)
        self._variables = dict(each.split("=", 1) for each in state.read_text(encoding="utf-8").split("\0") if each)
        self.folder = Path(self._variables["PWD"])
        return printed

    def _provide(self, found):
        """A page may take its reader to be in a clone, and to have run `phm demo`."""
        code = "".join(block.text for block in found)
        if "docs/campaign" in code:
            shutil.copytree(ROOT / "docs" / "campaign", self.folder / "docs" / "campaign")
        if "phm-demo" in code and not re.search(r"^phm demo *(#|$)", code, re.M):
            self.run("phm demo")

    def _run_python(self):
        """All the page's Python so far, as one script, since a block may use names from those before it."""
        code = "\n".join(self._python)
        assert not ANY_ADDRESS.search(self._without_own_server(code)), f"a test may not call out: {code}"
        return self._succeed([sys.executable, "-c", self._with_own_server(code)], code)

    def _succeed(self, arguments, shown):
        done = subprocess.run(
            arguments,
            cwd=self.folder,
            env=self._variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=TIMEOUT_SECONDS,
        )
        assert done.returncode == 0, f"{shown}\nended with status {done.returncode}:\n{done.stdout}"
        return done.stdout

    def _serve(self, options):
        """The page's own --data comes later on the command line than the default, and so replaces it."""
        self._servers.close()
        settings = {name: value for name, value in self._variables.items() if name.startswith("PHM_")}
        with chdir(self.folder):
            self.server = self._servers.enter_context(Server("phm-data", None, *options, "--port", 0, **settings))
        return self.server.logged

    def _with_own_server(self, text):
        if not MANUAL_ADDRESS.search(text):
            return text
        if not self.server:
            self._serve([])
        return MANUAL_ADDRESS.sub(self.server.address.removeprefix("http://"), text)

    @staticmethod
    def _without_own_server(text):
        return re.sub(rf"(?:http://)?{MANUAL_ADDRESS.pattern}", "", text)
