"""`phm life`. Each command reads files and flags into the request of the job of its name."""

from phm.cli.life import carrying, designs, energies, tests  # noqa: F401  (they add the commands)
from phm.cli.life.running import life
from phm.life.summaries import SUMMARIES

life.registered_commands.sort(key=lambda command: list(SUMMARIES).index(command.name or ""))

__all__ = ["life"]
