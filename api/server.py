"""Running the service."""

import socket
import sys
from pathlib import Path

import uvicorn

from api.app import create_app
from api.guard import is_loopback
from phm.errors import PhmError
from phm.files import reason


def run(host: str, port: int, data: Path | None) -> None:
    if not is_loopback(host):
        raise PhmError(
            "invalid_option",
            f"--host {host}: the service has no access control, so it listens on loopback only. "
            "To share it, put a proxy that authenticates in front of it",
        )
    app = create_app(data)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise PhmError("cannot_listen", f"{host}, port {port}: {reason(error)}; try another --port") from None
    with listener:
        # asyncio leaves Nagle's algorithm on for a socket that it is handed, which stalls each reply by 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address = f"[{host}]" if ":" in host else host
        print(f"Serving on http://{address}:{listener.getsockname()[1]} (see /docs)", file=sys.stderr, flush=True)
        uvicorn.Server(uvicorn.Config(app)).run([listener])
