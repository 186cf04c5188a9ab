"""What the names of solders and pad finishes mean."""

import re
from typing import Literal

Pad = Literal["copper", "nickel"]

SAME_PERCENT = 0.25  # compositions this close are one alloy, as the sources pool them
NEAR_EUTECTIC_PB = (35.0, 41.0)  # Darveaux and Levin treat 62Sn36Pb2Ag, 63Sn37Pb and 60Sn40Pb alike
# Solders that start to melt well before SAC305: an element, the per cent from which it does so, and where in °C.
EUTECTICS = (("in", 40.0, 118.0), ("bi", 21.0, 138.0), ("pb", 5.0, 183.0), ("zn", 5.0, 198.0))
TIN_LEAD_SILVER_C = 179.0
HIGH_LEAD = 81.0  # per cent, from which no eutectic forms
UNSTATED_ALLOY = "the solder"  # in a calibration that was fitted without naming one
FINISHES = "OSP, ImmSn, ImmAg, HASL or copper; or ENIG, ENEPIG or nickel"
# Nickel comes first, since it is plated on copper and then is what the solder meets.
_PADS: dict[Pad, str] = {
    "nickel": r"enig|enepig|enipig|nickel|gold|\b(ni|niau|nipdau|nip)\b",
    "copper": r"osp|hasl|copper|\b(hal|cu|sop)\b|\b(imm?|immersion|i)\s*(sn|ag|tin|silver)\b",
}


def pad_of(finish: str | None) -> Pad | None:
    """The metal with which the solder reacts under this finish, or None if the name does not tell."""
    text = re.sub(r"[_.-]", " ", (finish or "").casefold())
    return next((pad for pad, pattern in _PADS.items() if re.search(pattern, text)), None)


def solidus_of(alloy: str | None) -> float | None:
    """Where a low-melting solder starts to melt, in °C. None for any other name."""
    additions = _additions(alloy or "") or {}
    if additions.get("pb", 0.0) >= HIGH_LEAD:
        return None
    if _tin_lead(additions) and "ag" in additions:
        return TIN_LEAD_SILVER_C
    return next((temp_c for element, least, temp_c in EUTECTICS if additions.get(element, 0.0) >= least), None)


def same_alloy(first: str, second: str) -> bool:
    """SAC305, Sn3Ag0.5Cu, 96.5Sn-3.0Ag-0.5Cu and Sn96.5Ag3Cu0.5 are one alloy, and so are the near-eutectic SnPb."""
    one, other = _additions(first), _additions(second)
    if one is None or other is None:
        return first.strip().casefold() == second.strip().casefold()
    if _tin_lead(one) or _tin_lead(other):
        return _tin_lead(one) and _tin_lead(other)
    return one.keys() == other.keys() and all(abs(one[each] - other[each]) <= SAME_PERCENT for each in one)


def unlike_alloys(first: str, second: str) -> bool:
    """Whether both are compositions, and differ. Other names prove nothing."""
    return is_composition(first) and is_composition(second) and not same_alloy(first, second)


def is_composition(name: str) -> bool:
    """Whether a name says what the solder is made of, as SAC305 does and "our paste" does not."""
    return _additions(name) is not None


def _tin_lead(additions: dict[str, float]) -> bool:
    low, high = NEAR_EUTECTIC_PB
    return additions.keys() <= {"pb", "ag"} and low <= additions.get("pb", 0.0) <= high


def _additions(name: str) -> dict[str, float] | None:
    """Per cent of each element but tin, or None if the name is not a composition."""
    text = re.sub(r"\(.*?\)|wt|eutectic|solder|alloy|[\s/%_-]", "", name.casefold()).replace(",", ".")
    if text in ("snpb", "pbsn", "tinlead", "leaded", "sn63", "sn62", "sn60", "snpbag", "6337", "6040"):
        return {"pb": sum(NEAR_EUTECTIC_PB) / 2}
    if text in ("snbi", "bisn", "tinbismuth", "snbiag"):
        return {"bi": 58.0}
    if sac := re.fullmatch(r"sac(\d\d)(\d)", text):
        return {"ag": int(sac[1]) / 10, "cu": int(sac[2]) / 10}
    number, element = r"(\d+(?:\.\d+)?|\.\d+)?", "(sn|pb|ag|cu|bi|in|au|sb|ni|zn|ce|al|ge)"
    follows = text[-1:].isdigit()
    part = element + number if follows else number + element
    found = re.findall(part, text)
    if not found or "".join(map("".join, found)) != text:
        return None
    shares = dict(found if follows else map(reversed, found))
    if sum(not share for share in shares.values()) > 1:
        return None
    rest = 100 - sum(float(share) for share in shares.values() if share)
    return {each: float(share) if share else rest for each, share in shares.items() if each != "sn"}
