"""`phm life`. Each command passes its files and flags to `phm.life_job`."""

from phm.cli.life import carrying, designs, energies, tests  # noqa: F401  (they add the commands)
from phm.cli.life.running import life

__all__ = ["life"]
