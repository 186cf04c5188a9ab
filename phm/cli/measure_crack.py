"""`phm measure crack`."""

from typing import Annotated

import typer

from phm.cli.images import Accepted, Csv, Images, Jobs, Overlay, Page, Roi, Sheet, run_measure
from phm.cli.options import Scheduler
from phm.cli.output import AsJson

Course = Annotated[
    list[str] | None,
    typer.Option(
        metavar="X,Y", help="For a joint that is no ball: a point on a crack's course. Give two or more, end to end."
    ),
]


def crack(
    images: Images,
    roi: Roi = None,
    path: Course = None,
    page: Page = None,
    accepted: Accepted = False,
    overlay: Overlay = None,
    csv: Csv = None,
    report: Sheet = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure the cracked share of each joint's width. It needs no scale."""
    options = dict(locals())
    from phm.measuring.cracks import CrackMethod

    run_measure(CrackMethod(), options)
