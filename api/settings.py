"""What the operator chooses, and the limits that requests meet."""

import os
from dataclasses import dataclass, field
from pathlib import Path

DEFAULT_DATA = Path("phm-data")
MAX_JSON_BYTES = 1_000_000
MAX_TABLE_BYTES = 20_000_000
MAX_UNITS_BYTES = 150_000_000
MAX_IMAGE_BYTES = 200_000_000
MAX_FILES_A_CASE = 200
MAX_PAGE = 500
MAX_WAIT_SECONDS = 120
JOB_SECONDS = 3600
REQUEST_SECONDS = 120


@dataclass(frozen=True)
class Settings:
    """`exposed` says that the service listens beyond loopback. A job is taken over once its `lease_seconds` lapse."""

    data: Path = DEFAULT_DATA
    database_url: str | None = field(default_factory=lambda: os.environ.get("PHM_DATABASE_URL") or None, repr=False)
    exposed: bool = False
    scheduler: str | None = None
    workers: int | None = None
    queue: int = 1000
    webhooks: tuple[str, ...] = field(default=(), repr=False)
    webhook_secret: str | None = field(default_factory=lambda: os.environ.get("PHM_WEBHOOK_SECRET"), repr=False)
    lease_seconds: float = 8.0
