"""The daemon's log: one line an event, plain or JSON, on standard error."""

import json
import logging
import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

JOB: ContextVar[str | None] = ContextVar("job", default=None)  # whose thread this is


def moment(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(_entry(record))


class PlainLines(logging.Formatter):
    def __init__(self, defuse: Callable[[str], str]) -> None:
        """`defuse` leaves nothing in a text that a terminal would obey."""
        super().__init__()
        self._defuse = defuse

    def format(self, record: logging.LogRecord) -> str:
        entry = _entry(record)
        job = f"{entry['job']}: " if entry["job"] else ""
        line = f"{entry['time']} {entry['level']:<7} {job}{entry['message']}"
        trace = (f"  {step}" for step in entry.get("trace", "").splitlines())
        return "\n".join(map(self._defuse, [line, *trace]))


def start_logging(formatter: logging.Formatter) -> None:
    """Libraries are heard from their warnings up, as below that some show whole addresses."""
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("netcensus").setLevel(logging.INFO)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a reader that has left must not disturb a paid crawl


def _entry(record: logging.LogRecord) -> dict[str, Any]:
    entry = {
        "time": moment(record.created),
        "level": record.levelname.lower(),
        "job": getattr(record, "job", None) or JOB.get(),
        "event": "note",
        "message": record.getMessage(),
        **getattr(record, "facts", {}),
    }
    if record.exc_info and (kind := record.exc_info[0]):
        # An exception's text is left out, since it could hold a token.
        entry["trace"] = "".join([*traceback.format_tb(record.exc_info[2]), kind.__name__])
    return entry
