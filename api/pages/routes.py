"""The pages."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from api.access import COOKIE, is_keyed, require_own_page, require_write
from api.jobs import work
from api.pages.case_form import case_to_edit
from api.pages.rendering import PAGE_ROWS, Name, Person, render, with_cookie
from api.records import AssetHistory
from api.routes.assets import Risk, history_of
from api.routes.calibrations import list_calibrations
from api.routes.common import Cursor, Id, form_of, found
from api.routes.evaluations import evaluate
from api.service import Running, Service
from api.settings import MAX_PAGE
from api.storage import evaluations, fleet_list, keys, measurement_reports, queue
from api.storage.keys import Caller
from api.storage.lots import revisions
from phm.core.errors import PhmError
from phm.core.text import printable
from phm.fleet.due_dates import DEFAULT_RISK, GROUPS

RECENT = 20

router = APIRouter(include_in_schema=False)


@router.get("/")
async def fleet_page(
    request: Request,
    service: Running,
    caller: Person,
    q: Name = "",
    group: Name = "",
    lot: Name = "",
    cursor: Cursor = None,
) -> Response:
    """The list of assets, by urgency."""
    wanted = fleet_list.Filter([each for each in GROUPS if each == group] or GROUPS, q.strip(), lot=lot or None)

    def contents(connection: Any) -> dict[str, Any]:
        return {
            "listed": fleet_list.listing(connection, wanted, DEFAULT_RISK, cursor, PAGE_ROWS),
            "counts": fleet_list.counts(connection, wanted.lot),
            "lots": revisions.names(connection, None, MAX_PAGE)[0],
            "waiting": sum(queue.unfinished(connection).values()),
        }

    return render(
        request, "fleet.html", caller, q=q, group=group, lot=lot, cursor=cursor, **await service.read(contents)
    )


@router.get("/asset")
async def asset_page(
    request: Request, service: Running, caller: Person, name: Name, risk: Risk = DEFAULT_RISK
) -> Response:
    """One asset, with its history."""
    asset = await service.read(history_of, name, risk)
    if asset.lot is not None:
        return render(request, "unit.html", caller, asset=asset, risk=risk)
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


@router.get("/calibrations")
async def calibrations_page(request: Request, service: Running, caller: Person) -> Response:
    """The list of calibrations, and the forms that fit or upload one."""
    entries = (await list_calibrations(service)).items
    fitted = await service.read(queue.with_reports, [each.sha256 for each in entries])
    return render(request, "calibrations.html", caller, entries=entries, fitted=fitted)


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
    return with_cookie(request, response, await service.write(keys.start_session, caller))


@router.post("/sign-out")
async def sign_out(request: Request, service: Running) -> Response:
    """Close the browser's session."""
    async with form_of(request) as form:
        require_own_page(request, form.get("token"))
    await service.write(keys.end_session, request.cookies[COOKIE])
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response
