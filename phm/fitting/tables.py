"""The two tables of a test campaign, growth and lives, read together for a fit or a backtest."""

from dataclasses import replace
from typing import NamedTuple

from phm.core.notes import Notes
from phm.fitting.conditions import with_lengths
from phm.fitting.life_law import LifeTable, read_lives
from phm.fitting.options import FitOptions
from phm.fitting.readouts import Progress, Readouts, read_readouts
from phm.tables import TableOptions, TableSource


class CampaignTables(NamedTuple):
    """The tables, the options they were read under and the warnings so far: the arguments of `calibrate`."""

    readouts: Readouts
    lives: LifeTable | None
    options: FitOptions
    notes: Notes


def read_tests(
    table: TableSource,
    life: TableSource | None,
    options: FitOptions,
    reading: TableOptions | None = None,
    life_reading: TableOptions | None = None,
    progress: Progress = iter,
) -> CampaignTables:
    """The read-outs in `table` and the failures in `life`, with the length of every cycle filled in.

    `reading` and `life_reading` say how to read each table. `progress` wraps the rows whose images are measured.
    """
    notes = Notes()
    lives = None if life is None else read_lives(life, life_reading or TableOptions(), options, notes)
    readouts = read_readouts(table, reading or TableOptions(), options, notes, progress)
    frames = with_lengths([each.frame for each in (readouts, lives) if each], options.cycle_hours, notes)
    lives = None if lives is None else replace(lives, frame=frames[1])
    return CampaignTables(replace(readouts, frame=frames[0]), lives, options, notes)
