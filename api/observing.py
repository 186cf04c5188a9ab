"""Logs as one JSON object a line, and Prometheus metrics."""

import json
import logging
import sys

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from api.records import moment

JOB_BUCKETS = (0.5, 1, 2, 5, 10, 30, 60, 300, 1800)
_USUAL = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """The record as one line of JSON, with its extra fields."""
        line = {"time": moment(record.created).isoformat(), "level": record.levelname.lower(), "logger": record.name}
        line["message"] = record.getMessage()
        line |= {name: value for name, value in vars(record).items() if name not in _USUAL and value is not None}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def log_as_json() -> None:
    """Send the log to standard error, one JSON object a line."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("phm").setLevel(logging.INFO)
    dask = logging.getLogger("distributed")  # it comes with a handler of its own
    dask.handlers, dask.propagate = [], True


class Metrics:
    def __init__(self) -> None:
        self.registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        self.requests = Histogram("phm_request_seconds", "Requests", ["method", "route", "status"], registry=own)
        self.jobs = Histogram("phm_job_seconds", "Jobs finished here", ["status"], buckets=JOB_BUCKETS, registry=own)
        self.webhooks = Counter("phm_webhooks", "Attempts at delivery", ["outcome"], registry=own)
        self.queue = Gauge("phm_jobs", "Unfinished jobs of all servers", ["status"], registry=own)
        self.assets = Gauge("phm_assets", "Assets by urgency", ["urgency"], registry=own)
