"""Running the service."""

import signal
import socket
import sys
from dataclasses import replace
from types import FrameType

import uvicorn

from api.access import is_loopback
from api.app import create_app
from api.jobs.webhooks import for_verifiers
from api.observing import log_as_json
from api.service import Service
from api.settings import Settings
from phm.core.errors import PhmError
from phm.core.files import reason

REQUEST_GRACE_SECONDS = 10


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._service.closing = True
        super().handle_exit(sig, frame)


def run(host: str, port: int, settings: Settings) -> None:
    """Serve on this address until stopped."""
    app = create_app(replace(settings, exposed=not is_loopback(host)))
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        app.state.service.stop()
        raise PhmError("cannot_listen", f"{host}, port {port}: {reason(error)}; try another --port") from None
    with listener:
        # asyncio leaves Nagle's algorithm on for a socket that it is handed, which stalls each reply by 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address = f"[{host}]" if ":" in host else host
        print(f"Serving on http://{address}:{listener.getsockname()[1]} (API at /docs)", file=sys.stderr, flush=True)
        if secret := for_verifiers(settings):
            print(f"For a Standard Webhooks library, the secret is {secret}", file=sys.stderr, flush=True)
        log_as_json()
        config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=REQUEST_GRACE_SECONDS)
        server = _Server(config, app.state.service)
        # Once it has shut down, uvicorn raises the signal again. Handled here, that ends in status 0.
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, lambda *_: setattr(server, "should_exit", True))
        server.run([listener])
