"""Sends events to the operator's addresses, signed as the Standard Webhooks specification lays down."""

import base64
import binascii
import hmac
import json
import logging
import threading
import time
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx

from api.observing import Metrics
from api.settings import Settings
from api.storage import outbox
from api.storage.database import Database
from api.storage.tables import AnyRow
from phm.core.errors import PhmError

TIMEOUT_SECONDS = 10.0
POLL_SECONDS = 0.25
RETRY_SECONDS = (1, 5, 30, 120, 600, 3600, *[6 * 3600] * 12)  # for three days in all
MAX_WAIT_SECONDS = 86_400  # that a receiver may ask for
MIN_SECRET_BYTES = 16
PREFIX = "whsec_"

log = logging.getLogger("phm.webhooks")


def signing_key(settings: Settings) -> bytes:
    """The secret's bytes, once the addresses and the secret are found fit."""
    for address in settings.webhooks:
        try:
            url = httpx.URL(address)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise PhmError("invalid_option", "--webhook takes an http or https address")
    secret = settings.webhook_secret or ""
    try:
        key = base64.b64decode(secret.removeprefix(PREFIX) + "==") if secret.startswith(PREFIX) else secret.encode()
    except binascii.Error:
        key = b""
    if settings.webhooks and len(key) < MIN_SECRET_BYTES:
        message = f"--webhook needs PHM_WEBHOOK_SECRET: at least {MIN_SECRET_BYTES} bytes, as text or {PREFIX}BASE64"
        raise PhmError("invalid_option", message)
    return key


def for_verifiers(settings: Settings) -> str | None:
    """A text secret as the specification's libraries take it. They would decode the text itself as base64."""
    if not settings.webhooks or (settings.webhook_secret or "").startswith(PREFIX):
        return None
    return PREFIX + base64.b64encode(signing_key(settings)).decode()


def retry_after(header: str) -> float:
    """The seconds that a Retry-After header asks for, as a count or a date; 0 if it is neither."""
    try:
        asked = float(header) if header.strip().isdecimal() else parsedate_to_datetime(header).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(asked, 0.0), MAX_WAIT_SECONDS)


class Sender:
    """One thread for each address, so that a dead one does not hold up the others."""

    def __init__(self, database: Database, settings: Settings, metrics: Metrics) -> None:
        self._database, self._metrics, self._key = database, metrics, signing_key(settings)
        self._stopping = threading.Event()
        self.gone: set[str] = set()
        """The addresses that answered 410. Their events are dropped."""
        self._threads = [threading.Thread(target=self._loop, args=[a], daemon=True) for a in set(settings.webhooks)]

    def start(self) -> None:
        """Start the threads that deliver events."""
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """A delivery that is cut off is sent again later."""
        self._stopping.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(2.0)

    def _loop(self, address: str) -> None:
        with httpx.Client(timeout=TIMEOUT_SECONDS, follow_redirects=False) as client:
            while not self._stopping.is_set():
                try:
                    if not self._deliver_one(client, address):
                        self._stopping.wait(POLL_SECONDS)
                except Exception as error:
                    log.warning("waiting to try again", extra={"reason": str(getattr(error, "orig", error))})
                    self._stopping.wait(2.0)

    def _deliver_one(self, client: httpx.Client, address: str) -> bool:
        with self._database.read() as connection:
            row = outbox.next_due(connection, address)
        if row is None:
            return False
        with self._database.write() as connection:
            if not outbox.take(connection, row, 3 * TIMEOUT_SECONDS):
                return True
        fault, wait = ("the address is gone", 0.0) if address in self.gone else self._post(client, address, row)
        again = row.attempts < len(RETRY_SECONDS) and address not in self.gone
        outcome = "delivered" if fault is None else "retried" if again else "abandoned"
        with self._database.write() as connection:
            if outcome == "retried":
                outbox.retry_in(connection, row, max(RETRY_SECONDS[row.attempts], wait))
            else:
                outbox.remove(connection, row)
        self._metrics.webhooks.labels(outcome).inc()
        details = {"event": row.event, "host": httpx.URL(address).host, "reason": fault}
        log.log(logging.INFO if fault is None else logging.WARNING, f"webhook {outcome}", extra=details)
        self._stopping.wait(wait)  # the receiver asked for a rest from all events
        return True

    def _post(self, client: httpx.Client, address: str, row: AnyRow) -> tuple[str | None, float]:
        """What went wrong, if anything, and the seconds that the receiver asks us to wait."""
        body, now = json.dumps(row.body, separators=(",", ":")), str(int(time.time()))
        signature = base64.b64encode(hmac.digest(self._key, f"{row.event}.{now}.{body}".encode(), "sha256")).decode()
        headers = {"webhook-id": row.event, "webhook-timestamp": now, "webhook-signature": f"v1,{signature}"}
        try:
            with client.stream(
                "POST", address, content=body, headers=headers | {"content-type": "application/json"}
            ) as r:
                if r.status_code == HTTPStatus.GONE:
                    self.gone.add(address)
                wait = retry_after(r.headers.get("retry-after", ""))
                return (None, 0.0) if r.is_success else (f"status {r.status_code}", wait)
        except httpx.HTTPError as error:
            return type(error).__name__, 0.0
