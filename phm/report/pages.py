"""Rendering templates, with everything escaped and every picture embedded."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from phm.core.files import replacing, require_report
from phm.core.text import METRICS, about, amount, fraction, percent, plain, score
from phm.core.version import VERSION
from phm.indicators import INDICATORS, LABEL


def data_uri(content: bytes, media_type: str) -> str:
    """A picture as an address that holds the picture itself, so that a page needs no other file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("phm.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "about": about,
        "amount": amount,
        "plain": plain,
        "percent": percent,
        "fraction": fraction,
        "score": score,
        "data_uri": data_uri,
    }
    environment.globals |= {"LABEL": LABEL, "INDICATORS": INDICATORS, "METRICS": METRICS, "VERSION": VERSION}
    return environment


def render(template: str, **values: object) -> str:
    """A template as text, for a part of a page."""
    return _environment().get_template(template).render(**values)


def write_page(path: Path, template: str, **values: object) -> None:
    """Stream a template to an .html file, so that a page of many pictures is never whole in memory."""
    require_report(path)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(_environment().get_template(template).generate(**values))
