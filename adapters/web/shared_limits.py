"""What the crawls of one daemon have in common: windows, and the names of their credentials."""

import hashlib
import threading
from typing import Any, Protocol

import httpx

from ..base import Context
from ..contract import SERVICE_NOTE
from .pacing import LimiterHandle, Window
from .settings import HttpSettings, Rate
from .urls import origin

_LOCK = threading.Lock()


class Records(Protocol):
    """The databases of all the crawls that share windows. It stands in `shared["records"]`."""

    def sent(self, service: str, bucket: str, since: float) -> list[tuple[float, float | None]]: ...

    def notes(self, service: str, key: str) -> list[Any]: ...


def service_name(settings: HttpSettings) -> str:
    address = repr(origin(httpx.URL(settings.base_url)))
    return hashlib.sha256(address.encode()).hexdigest()[:12]


class SharedLimits:
    """One crawl's access to them. A lone crawl has only its own database to go by."""

    def __init__(self, settings: HttpSettings, context: Context) -> None:
        self._context, self._timeout = context, settings.timeout
        self._service = service_name(settings)
        self._records: Records | None = context.shared.get("records")
        self._handles: dict[tuple[str, Rate | None], LimiterHandle] = {}

    def handle(
        self, bucket: str, rate: Rate | None, times_note: str | None = None
    ) -> LimiterHandle:
        """With `times_note`, earlier requests are in that note rather than in the ledger."""
        if (bucket, rate) in self._handles:
            return self._handles[bucket, rate]
        now = self._context.meter.now()
        if self._context.notes.note(SERVICE_NOTE) != self._service:
            self._context.notes.put_note(SERVICE_NOTE, self._service)
        if times_note:
            ends = [end for times in self._notes(times_note) for end in times]
        else:
            ends = self._ends(bucket, now - rate.per) if rate else []
        window: Window = self._common("windows", bucket, Window(bucket))
        handle = self._handles[bucket, rate] = window.join(
            rate, now, ends, self._notes(window.note)
        )
        return handle

    def quota(self, token: str, replaces: str | None = None) -> str:
        """The name of a token's windows. A rotated token carries on in those that it replaces."""
        own = hashlib.sha256(token.encode()).hexdigest()[:12]
        note = f"quota/{own}"
        quota = self._common("quotas", own, next(iter(self._notes(note)), replaces or own))
        if quota != own:
            self._context.notes.put_note(note, quota)
        return quota

    def leave(self) -> None:
        while self._handles:
            self._handles.popitem()[1].leave()

    def _common(self, kind: str, name: str, default: Any) -> Any:
        with _LOCK:
            known = self._context.shared.setdefault(kind, {})
            return known.setdefault((self._service, name), default)

    def _ends(self, bucket: str, since: float) -> list[float]:
        since -= self._timeout
        if self._records is None:
            earlier = self._context.meter.sent(bucket, since)
        else:
            earlier = self._records.sent(self._service, bucket, since)
        return [sent + self._timeout if end is None else end for sent, end in earlier]

    def _notes(self, key: str) -> list[Any]:
        if self._records is not None:
            return self._records.notes(self._service, key)
        own = self._context.notes.note(key)
        return [] if own is None else [own]
