"""Tables whose columns are set off by spaces, as finite-element programs print them."""

import re
from collections import Counter

JUDGED_LINES = 400
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,:/+-]*([eEdD][-+]?\d+)?")
_FUSED = re.compile(r"(?<=[eEdD][-+]\d\d)(?=-)")  # Fortran leaves no room before a minus sign
_THOUSANDS = re.compile(r"\s*\d{1,3}( \d{3})+([.,]\d+)?\s*")
_GAP = re.compile(r"\s{2,}")


def as_tab_separated(text: str) -> str | None:
    """Line for line. None if the text has no such columns.

    Titles, page headings and closing summaries become notes, so that only the header and the data have cells.
    """
    lines = text.split("\n")
    rows = [
        cells for line in lines[:JUDGED_LINES] if _is_data(cells := _cells(line)) and not _THOUSANDS.fullmatch(line)
    ]
    if not rows or (width := Counter(map(len, rows)).most_common(1)[0][0]) < 2:
        return None
    rows = [cells for cells in rows if len(cells) == width]
    numbered = sum(bool(_NUMBER.fullmatch(cells[0])) for cells in rows) > len(rows) / 2
    found, above, begun, under_header = [], set(), False, True
    for line in lines:
        cells = _cells(line)
        if not cells:
            found.append("")
        elif (bool(_NUMBER.fullmatch(cells[0])) if numbered else _is_data(cells)) and (begun or len(cells) == width):
            # Numbers under another header belong to another table, and must not pass for more of this one.
            found.append("\t".join(cells if under_header else [*cells, "under another header"]))
            begun = True
        else:
            titles = next((each for each in (_GAP.split(line.strip()), cells) if len(each) == width), None)
            is_header = titles is not None and not any(map(_NUMBER.fullmatch, titles))
            if begun and is_header:
                under_header = tuple(cells) in above
            elif is_header:
                above.add(tuple(cells))
            found.append("\t".join(titles) if titles and not begun else f"# {' '.join(cells)}")
    return "\n".join(found).replace('"', "")


def _cells(line: str) -> list[str]:
    return _FUSED.sub(" ", line).split()


def _is_data(cells: list[str]) -> bool:
    return 3 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= len(cells) > 0
