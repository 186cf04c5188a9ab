"""Numbers as spreadsheets write them: decimal commas, thousands separators, and odd minus signs."""

import math
import re
import unicodedata
from typing import Literal

Decimal = Literal[".", ","]

MAX_CHARACTERS = 400  # with padding
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_FORMS = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?|(\d+(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?)"
    )
    for mark, other in (".,", ",.")
}


def parse_number(text: str, decimal: Decimal) -> float | None:
    """The finite number that a cell shows under this decimal mark, or None if it shows none."""
    if len(text) > MAX_CHARACTERS:
        return None
    text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-").replace("\u2013", "-")
    text = text.removeprefix("'")  # how spreadsheets mark a number that is kept as text
    text = re.sub(r"^([-+]) +", r"\1", text)  # instruments pad between the sign and the digits
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]\d+$)", "e", text)  # Fortran's double precision
    text = re.sub(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", text)  # accountants' negatives
    if _SPACED.fullmatch(text):
        text = re.sub("[ '\u2019]", "", text)
    if not _FORMS[decimal].fullmatch(text):
        return None
    value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def decisive_mark(text: str) -> Decimal | None:
    """The decimal mark that a cell proves, as 0,25 does and 1,250 does not."""
    point, comma = parse_number(text, "."), parse_number(text, ",")
    if (point is None) == (comma is None):
        return None
    return "," if point is None else "."
