"""Rendering templates, with everything escaped and every picture embedded."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from phm.core.files import replacing, require_suffix
from phm.core.text import METRICS, about, amount, fraction, percent, plain, score
from phm.core.version import VERSION
from phm.indicators import INDICATORS, LABEL


def data_uri(content: bytes, media_type: str) -> str:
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


def write_page(path: Path, template: str, **values: object) -> None:
    """Stream a template to an .html file, so that a page of many pictures is never whole in memory."""
    require_suffix(path, ".html", ".htm")
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(_environment().get_template(template).generate(**values))
