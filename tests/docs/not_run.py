"""The manual's commands that cannot run in a test, each with the reason. The flags of `phm` are still checked."""

import re

NOT_RUN = {
    r"make (demo|test|test-all)\b": "it builds an environment, or runs these very tests",
    r"pipx install\b": "it needs a package index; CI installs the wheel into a clean environment",
    r"dask (scheduler|worker)\b": "it needs the addresses of a cluster",
    r"phm .*--scheduler tcp://": "it needs that cluster",
}


def reason_not_to_run(command, language):
    if language == "powershell":
        return "it needs Windows"
    return next((reason for start, reason in NOT_RUN.items() if re.match(start, command)), None)
