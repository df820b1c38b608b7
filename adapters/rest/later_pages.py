"""A second limit, which the pages after a list's first must pass as well as their endpoint's."""

from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from ..base import Context
from ..web.settings import Rate
from ..web.shared_limits import SharedLimits
from .settings import LATER_PAGES

_NOTE = f"rest/{LATER_PAGES}"


class LaterPages:
    def __init__(self, rate: Rate, context: Context, shared_limits: SharedLimits) -> None:
        self._rate, self._meter, self._notes = rate, context.meter, context.notes
        self._shared_limits = shared_limits

    @asynccontextmanager
    async def place(self, endpoint: str) -> AsyncGenerator[None]:
        # The ledger files each request under one bucket only, so this one keeps its own times.
        handle = self._shared_limits.handle(LATER_PAGES, self._rate, _NOTE)
        while not handle.try_take(taken := self._meter.now()):
            seconds, reason = handle.queue(taken)
            await self._meter.wait(seconds, endpoint, f"{reason} for later pages")
        try:
            yield
            self._notes.put_note(_NOTE, [*self._recent(), self._meter.now()])
        finally:
            handle.release(taken, self._meter.now(), counted=True)

    def _recent(self) -> list[float]:
        now, times = self._meter.now(), self._notes.note(_NOTE) or ()
        return [min(time, now) for time in times if time + self._rate.per > now]
