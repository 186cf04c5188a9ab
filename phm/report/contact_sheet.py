"""A batch's overlays on one page, the doubtful ones first."""

import pickle
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from phm.measuring.batch import Outcome
from phm.measuring.result_table import status
from phm.report.pages import write_page

ORDER = ("needs_review", "error", "ok")


class ContactSheet:
    """Outcomes wait in `spool`, a private temporary file, so that memory does not grow with the batch."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self._index: list[tuple[int, bool, int]] = []

    def add(self, outcome: Outcome) -> None:
        """Keep one image's outcome for the page."""
        clean = not getattr(outcome.result, "warnings", None)
        self._index.append((ORDER.index(status(outcome)), clean, self._spool.tell()))
        pickle.dump(outcome, self._spool)

    def write(self, path: Path, label: str) -> None:
        """Write the page: images to review first, then errors, then the rest."""
        counts = Counter(ORDER[rank] for rank, _, _ in self._index)
        write_page(path, "contact_sheet.html", cards=self._cards(), counts=counts, label=label)

    def _cards(self) -> Iterator[tuple[str, Outcome]]:
        for rank, _, offset in sorted(self._index):
            self._spool.seek(offset)
            yield ORDER[rank], pickle.load(self._spool)
