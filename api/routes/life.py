"""Each job of `phm life`, with its tables in the request."""

from fastapi import Request, Response

from api.jobs import work
from api.routes import common
from api.service import Running
from phm.life.jobs import JOBS

router = common.new_router("life")


def _add(name: str) -> None:
    async def run(request: Request, service: Running) -> Response:
        """Nothing is stored, so a key that may only read will do."""
        fields = await common.json_of(request, "invalid_request")
        return Response(await service.slow(work.life, name, fields), media_type="application/json")

    job = JOBS[name]
    described = common.json_body(job.request, job.example)
    router.post(
        f"/v1/life/{name}",
        name=f"life_{name}".replace("-", "_"),
        summary=job.summary,
        response_model=job.result,
        openapi_extra=described,
    )(run)


for _name in JOBS:
    if _name != "simulate":  # it takes too long for a request to wait, and is at /v1/simulations
        _add(_name)
