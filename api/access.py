"""Who is calling, and whether they may."""

import hmac
import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from api.service import Running, Service
from api.storage import keys
from api.storage.keys import Caller
from phm.core.errors import PhmError

COOKIE = "phm_session"
TOKEN_HEADER = "x-csrf-token"
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
ANYONE_LOCAL = Caller("", "", "write")

_bearer = HTTPBearer(auto_error=False, description="A key from `phm keys create`. With no keys made, none is needed.")


def is_loopback(host: str | None) -> bool:
    """Whether only this machine can reach the address."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _host_of(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


async def is_keyed(service: Service) -> bool:
    """Whether requests need a key, as they do once the first key is made."""
    service.keyed = service.keyed or await service.read(keys.has_keys)
    return service.keyed


async def require_known_host(request: Request, service: Running) -> None:
    """With no keys, nothing else stops a web page from using the service through the user's browser."""
    host, origin = request.headers.get("host", "localhost"), request.headers.get("origin", "//localhost")
    if not (is_loopback(_host_of(f"//{host}")) and is_loopback(_host_of(origin))) and not await is_keyed(service):
        raise PhmError("forbidden_host", "with no API keys, Host and Origin must name this machine's loopback address")


def form_token(cookie: str) -> str:
    """What a page sends back to show that it is ours. Another site can neither read the cookie nor derive this."""
    return keys.digest(f"form:{cookie}")


def require_own_page(request: Request, token: object) -> None:
    """Refuse a form that was not sent from one of the service's own pages."""
    cookie, site = request.cookies.get(COOKIE), request.headers.get("sec-fetch-site", "same-origin")
    genuine = cookie and hmac.compare_digest(keys.digest(str(token)), keys.digest(form_token(cookie)))
    if not genuine or site not in ("same-origin", "none"):
        raise PhmError("forged_request", "this did not come from the service's own page; reload that and try again")


async def identified(request: Request, service: Running) -> Caller:
    """The caller by their cookie. Whoever uses this must check the page's token before changing anything."""
    if not await is_keyed(service):
        return ANYONE_LOCAL
    cookie = request.cookies.get(COOKIE)
    if not cookie or (caller := await service.read(keys.by_session, cookie)) is None:
        raise PhmError("unauthenticated", "send an API key as `Authorization: Bearer KEY`, or sign in")
    return caller


async def reader(
    request: Request, service: Running, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    """Who is calling, by an API key or a browser's session."""
    secret = bearer.credentials if bearer else request.headers.get("x-api-key")
    if secret is not None and await is_keyed(service):
        caller = await service.read(keys.by_key, secret)
        if caller is None:
            raise PhmError("unauthenticated", "this API key is unknown or revoked")
    else:
        caller = await identified(request, service)
        from_another_site = request.headers.get("sec-fetch-site") in ("same-site", "cross-site")
        if request.method not in SAFE_METHODS and (caller.key or from_another_site):
            require_own_page(request, request.headers.get(TOKEN_HEADER))
    request.state.key = caller.key or None
    return caller


def require_write(caller: Caller) -> Caller:
    """The caller, if its key may write."""
    if caller.scope != "write":
        raise PhmError("forbidden", "this key may only read")
    return caller


async def writer(caller: Annotated[Caller, Depends(reader)]) -> Caller:
    """Who is calling a route that changes something."""
    return require_write(caller)


Writer = Annotated[Caller, Depends(writer)]
