"""What all the pages share: their templates, their links and their cookie."""

import secrets
from functools import cache
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from api.access import COOKIE, form_token, identified
from api.pages.case_form import settings_of
from api.routes.common import TEXT
from api.storage.keys import SESSION_SECONDS, Caller
from phm.core.text import about, amount, percent, plain, printable, score
from phm.indicators import INDICATORS, LABEL
from phm.measuring.results import MEASUREMENT_DOUBTS

PAGE_ROWS = 50
Person = Annotated[Caller, Depends(identified)]
Name = Annotated[str, Query(pattern=TEXT, max_length=200)]


@cache
def _templates() -> Environment:
    loader = PackageLoader("api.pages")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.filters |= {"about": about, "amount": amount, "plain": plain, "percent": percent, "score": score}
    templates.globals |= {"LABEL": LABEL, "INDICATORS": INDICATORS, "link": link, "settings_of": settings_of}
    templates.globals["MEASUREMENT_DOUBTS"] = MEASUREMENT_DOUBTS
    return templates


def link(path: str, **query: object) -> str:
    """An address with those parts of its query that have a value."""
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def render(request: Request, template: str, caller: Caller | None, status: int = 200, **values: Any) -> Response:
    """A visitor with no cookie gets one, to which the page's token is tied."""
    cookie = request.cookies.get(COOKIE) or secrets.token_urlsafe(32)
    page = _templates().get_template(template).render(caller=caller, token=form_token(cookie), **values)
    response = HTMLResponse(page.encode(errors="replace"), status)
    return response if request.cookies.get(COOKIE) else with_cookie(request, response, cookie)


def error_page(request: Request, status: int, message: str) -> Response:
    """An error as a web page. A caller who is not signed in is sent to sign in."""
    if status == HTTPStatus.UNAUTHORIZED:
        here = request.url.path + f"?{request.url.query}" * bool(request.url.query)
        return RedirectResponse(link("/sign-in", next=here if request.method == "GET" and here != "/" else None), 303)
    return render(request, "error.html", None, status, title=HTTPStatus(status).phrase, message=printable(message))


def with_cookie(request: Request, response: Response, value: str) -> Response:
    """The response, with the cookie of a visitor or of a session."""
    # Lax, so that a link from the maintenance system opens signed in. Changes also need the page's token.
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, value, SESSION_SECONDS, httponly=True, samesite="lax", secure=secure)
    return response
