"""A second limit, which the pages after a list's first must pass as well as their endpoint's."""

from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from ..base import Context
from ..web.pacing import Window
from ..web.settings import Rate
from .settings import LATER_PAGES

_NOTE = f"rest/{LATER_PAGES}"


class LaterPages:
    def __init__(self, rate: Rate, context: Context, base_url: str) -> None:
        self._rate, self._meter, self._notes = rate, context.meter, context.notes
        windows = context.shared.setdefault(LATER_PAGES, {})
        if (base_url, rate) not in windows:
            window = windows[base_url, rate] = Window(LATER_PAGES, rate)
            # The ledger files each request under one bucket only, so this one keeps its own times.
            for answered in self._recent():
                window.take()
                window.release(answered, counted=True)
        self._window: Window = windows[base_url, rate]

    @asynccontextmanager
    async def place(self, endpoint: str) -> AsyncGenerator[None]:
        while (delay := self._window.delay(self._meter.now()))[0]:
            await self._meter.wait(delay[0], endpoint, f"{delay[1]} for later pages")
        self._window.take()
        try:
            yield
            self._notes.put_note(_NOTE, [*self._recent(), self._meter.now()])
        finally:
            self._window.release(self._meter.now(), counted=True)

    def _recent(self) -> list[float]:
        now, times = self._meter.now(), self._notes.note(_NOTE) or ()
        return [min(time, now) for time in times if time + self._rate.per > now]
