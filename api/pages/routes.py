"""The pages."""

import secrets
from functools import cache
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from api.access import COOKIE, form_token, identified, is_keyed, require_own_page, require_write
from api.jobs import work
from api.pages.case_form import case_to_edit, settings_of
from api.records import AssetHistory
from api.routes.assets import Risk, history_of
from api.routes.common import TEXT, Cursor, Id, form_of, found
from api.routes.evaluations import evaluate
from api.service import Running, Service
from api.storage import evaluations, fleet, keys, measurement_reports, queue
from api.storage.keys import SESSION_SECONDS, Caller
from phm.core.errors import PhmError
from phm.core.text import about, amount, percent, plain, printable, score
from phm.fleet.due_dates import DEFAULT_RISK
from phm.indicators import INDICATORS, LABEL
from phm.measuring.results import MEASUREMENT_DOUBTS

PAGE_ROWS = 50
RECENT = 20
Person = Annotated[Caller, Depends(identified)]
Name = Annotated[str, Query(pattern=TEXT, max_length=200)]

router = APIRouter(include_in_schema=False)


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
    return response if request.cookies.get(COOKIE) else _with_cookie(request, response, cookie)


def error_page(request: Request, status: int, message: str) -> Response:
    """An error as a web page. A caller who is not signed in is sent to sign in."""
    if status == HTTPStatus.UNAUTHORIZED:
        here = request.url.path + f"?{request.url.query}" * bool(request.url.query)
        return RedirectResponse(link("/sign-in", next=here if request.method == "GET" and here != "/" else None), 303)
    return render(request, "error.html", None, status, title=HTTPStatus(status).phrase, message=printable(message))


def _with_cookie(request: Request, response: Response, value: str) -> Response:
    # Lax, so that a link from the maintenance system opens signed in. Changes also need the page's token.
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, value, SESSION_SECONDS, httponly=True, samesite="lax", secure=secure)
    return response


@router.get("/")
async def fleet_page(
    request: Request, service: Running, caller: Person, q: Name = "", group: Name = "", cursor: Cursor = None
) -> Response:
    """The list of assets, by urgency."""
    wanted = fleet.Filter([each for each in fleet.RANKS if each == group] or fleet.RANKS, q.strip())

    def contents(connection: Any) -> dict[str, Any]:
        assets, following = fleet.listing(connection, wanted, DEFAULT_RISK, cursor, PAGE_ROWS)
        waiting = sum(queue.unfinished(connection).values())
        return {"assets": assets, "following": following, "counts": fleet.counts(connection), "waiting": waiting}

    return render(request, "fleet.html", caller, q=q, group=group, cursor=cursor, **await service.read(contents))


@router.get("/asset")
async def asset_page(
    request: Request, service: Running, caller: Person, name: Name, risk: Risk = DEFAULT_RISK
) -> Response:
    """One asset, with its history."""
    asset = await service.read(history_of, name, risk)
    latest = found(await service.read(queue.record_of, asset.assessment), "assessment").result
    measured, has_trend = latest.indicators if latest else {}, bool(_trend(asset)[0])
    return render(request, "asset.html", caller, asset=asset, risk=risk, has_trend=has_trend, measured=measured)


@router.get("/asset/trend.svg")
async def trend(service: Running, _: Person, name: Name) -> Response:
    """The figure of an asset's remaining life through its assessments."""
    asset = await service.read(history_of, name, DEFAULT_RISK)
    points, unit = _trend(asset)
    figure = await service.slow(work.trend, found(points or None, "remaining life"), asset.equivalent.unit, unit)
    policy = {"content-security-policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(figure, headers=policy, media_type="image/svg+xml")


def _trend(asset: AssetHistory) -> tuple[list[list[float]], str]:
    """The latest word on each inspection, as far as it is in the present units."""
    field = "rul_days" if asset.equivalent.unit == "days" else "rul"
    latest = {
        each.elapsed: [each.elapsed, rul.median, rul.low, rul.high, rul.b10]
        for each in asset.history
        if (rul := getattr(each, field))
        and each.equivalent.unit == asset.equivalent.unit
        and each.elapsed <= asset.elapsed
    }
    return list(latest.values()), "days" if field == "rul_days" else "cycles"


@router.get("/new")
async def new_page(request: Request, service: Running, caller: Person, asset: Name = "", edit: Name = "") -> Response:
    """The form for a new assessment, for a further inspection of an `asset`, or to `edit` a stored case."""
    require_write(caller)
    values: dict[str, Any] = {
        "earlier": await service.read(history_of, asset, DEFAULT_RISK) if asset and not edit else None,
        "given": await service.read(case_to_edit, service.store, edit) if edit else None,
        "calibrations": [each.name for each in await service.read(service.store.library.all)],
    }
    return render(request, "new.html", caller, edit=edit, models=sorted(service.store.models), **values)


@router.get("/measurements")
async def measurement_list(request: Request, service: Running, caller: Person, cursor: Cursor = None) -> Response:
    """The list of reports of measurements alone."""
    entries, following = await service.read(measurement_reports.listing, cursor, PAGE_ROWS)
    return render(request, "measurement_list.html", caller, entries=entries, following=following)


@router.get("/measurements/{id}")
async def measurements_page(id: Id, request: Request, service: Running, caller: Person) -> Response:
    """A report of measurements alone."""
    record = found(await service.read(measurement_reports.find, id), "report of measurements")
    return render(request, "measurements.html", caller, record=record)


@router.get("/assessments")
async def assessments_page(request: Request, service: Running, caller: Person, cursor: Cursor = None) -> Response:
    """The list of assessments."""
    jobs, following = await service.read(queue.listing, None, None, None, cursor, PAGE_ROWS)
    return render(request, "assessments.html", caller, jobs=jobs, following=following)


@router.get("/assessments/{id}")
async def assessment_page(id: Id, request: Request, service: Running, caller: Person) -> Response:
    """One assessment, with its report."""
    record = found(await service.read(queue.record_of, id), "assessment")
    return render(request, "assessment.html", caller, record=record)


@router.get("/evaluations")
async def evaluations_page(request: Request, service: Running, caller: Person, cursor: Cursor = None) -> Response:
    """The list of evaluations, and the form for a new one."""
    return await _evaluations(request, service, caller, cursor, None)


@router.post("/evaluations")
async def evaluation_sent(request: Request, service: Running, caller: Person) -> Response:
    """Score the uploaded predictions, and go to their page."""
    require_write(caller)
    async with form_of(request) as form:
        require_own_page(request, form.get("token"))
        try:
            return RedirectResponse(f"/evaluations/{await evaluate(service, form, None)}", 303)
        except PhmError as error:
            return await _evaluations(request, service, caller, None, printable(error.message))


async def _evaluations(
    request: Request, service: Service, caller: Caller, cursor: str | None, error: str | None
) -> Response:
    entries, following = await service.read(evaluations.listing, cursor, RECENT)
    values = {"entries": entries, "following": following, "error": error}
    return render(request, "evaluations.html", caller, 422 if error else 200, **values)


@router.get("/evaluations/{id}")
async def evaluation_page(id: Id, request: Request, service: Running, caller: Person) -> Response:
    """One evaluation, with its report."""
    evaluation = found(await service.read(evaluations.find, id), "evaluation")
    return render(request, "evaluation.html", caller, evaluation=evaluation)


@router.get("/sign-in")
async def sign_in_page(request: Request, service: Running, next: str = "/") -> Response:
    """The form that asks for an API key."""
    if not await is_keyed(service):
        return RedirectResponse("/", 303)
    return render(request, "sign_in.html", None, next=next, error=None)


@router.post("/sign-in")
async def sign_in(request: Request, service: Running) -> Response:
    """Open a browser session for the key in the form."""
    async with form_of(request) as form:
        require_own_page(request, form.get("token"))
        secret, target = str(form.get("key", "")).strip(), str(form.get("next", ""))
    caller = await service.read(keys.by_key, secret)
    if caller is None:
        return render(request, "sign_in.html", None, 401, next=target, error="That key is unknown or revoked.")
    # Browsers take //host and /\host for another site, and drop control characters first.
    here = target.startswith("/") and target[1:2] not in ("/", "\\") and target.isprintable()
    response = RedirectResponse(target if here else "/", 303)
    return _with_cookie(request, response, await service.write(keys.start_session, caller))


@router.post("/sign-out")
async def sign_out(request: Request, service: Running) -> Response:
    """Close the browser's session."""
    async with form_of(request) as form:
        require_own_page(request, form.get("token"))
    await service.write(keys.end_session, request.cookies[COOKIE])
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response
