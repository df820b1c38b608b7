"""Lets a request go once its endpoint's health, a rate window and a free slot all allow it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from ..base import Context
from ..contract import Blocked
from .credentials import Credential, Credentials
from .messages import Call
from .outage import Health
from .pacing import Window
from .settings import HttpSettings, Rate

_LEAST_PATIENCE = 60.0
_MOST_PATIENCE = 6 * 3600.0


@dataclass
class _Lane:
    health: Health
    # Only the head of the queue waits on the clock, so a long queue costs nothing.
    queue: asyncio.Lock = field(default_factory=asyncio.Lock)
    windows: dict[str, Window] = field(default_factory=dict)


@dataclass
class Permit:
    credential: Credential
    window: Window
    health: Health
    probe: bool
    counted: bool = False  # whether the service may have seen the request


class Admission:
    def __init__(
        self,
        settings: HttpSettings,
        context: Context,
        credentials: Credentials,
        rate_of: Callable[[str], Rate | None],
    ) -> None:
        self._settings, self._context, self._meter = settings, context, context.meter
        self._credentials, self._rate_of = credentials, rate_of
        self._slots = asyncio.Semaphore(settings.concurrency)
        self._lanes: dict[str, _Lane] = {}
        self._opened = self._last_answer = context.meter.now()

    async def admit(self, call: Call) -> Permit:
        """Wait for the call's turn. The permit must be released."""
        if call.endpoint not in self._lanes:
            self._lanes[call.endpoint] = _Lane(Health(self._patience))
        lane = self._lanes[call.endpoint]
        async with lane.queue:
            while True:
                credential, window = await self._turn(lane, call)
                await window.smooth()
                await self._slots.acquire()
                # The reply that freed the slot may have brought bad news.
                if credential.problem is None and self._is_clear(lane.health, window):
                    permit = Permit(credential, window, lane.health, lane.health.is_probing)
                    window.take()
                    lane.health.take()
                    return permit
                self._slots.release()

    def release(self, permit: Permit) -> None:
        permit.window.release(self._meter.now(), permit.counted)
        permit.health.release()
        if not permit.health.failures:
            self._last_answer = self._meter.now()
        self._slots.release()

    def absolve(self, call: Call) -> None:
        """The failures were this call's own, and say nothing about its endpoint."""
        self._lanes[call.endpoint].health.answered()

    def _patience(self) -> float:
        """A wrong address should fail soon, and a crawl of weeks should outlast a bad night."""
        if self._settings.patience is not None:
            return self._settings.patience
        return min(max(self._last_answer - self._opened, _LEAST_PATIENCE), _MOST_PATIENCE)

    async def _turn(self, lane: _Lane, call: Call) -> tuple[Credential, Window]:
        health = lane.health
        while True:
            self._meter.check()
            now = self._meter.now()
            credential, window = min(
                (
                    (credential, self._window(lane, call.endpoint, credential))
                    for credential in self._credentials.usable(call.anonymous)
                ),
                key=lambda pair: (pair[1].delay(now)[0], pair[1].awaits_news(now)),
            )
            seconds, reason = window.delay(now)
            if health.awaits_news():
                await _next(health.landed)
            elif pause := health.delay(now):
                await self._meter.wait(pause + 0.001, call.endpoint, "the service is failing")
            elif seconds > (self._settings.max_wait or seconds):
                raise Blocked(
                    f"{call.endpoint} would have to wait {seconds:,.0f} s ({reason}), which is "
                    "more than source.max_wait. Run it again then."
                )
            elif seconds:
                await self._meter.wait(seconds, call.endpoint, reason)
            elif window.awaits_news(now):
                await _next(window.landed)
            else:
                return credential, window

    def _is_clear(self, health: Health, window: Window) -> bool:
        now = self._meter.now()
        waiting = health.awaits_news() or window.awaits_news(now)
        return not (waiting or health.delay(now) or window.delay(now)[0])

    def _window(self, lane: _Lane, endpoint: str, credential: Credential) -> Window:
        if credential.quota not in lane.windows:
            rate = self._rate_of(endpoint)
            bucket = f"{credential.quota}/{'all' if rate and rate.shared else endpoint}"
            known = self._context.shared.setdefault("windows", {})
            key = (self._settings.base_url, bucket, rate)
            if key not in known:
                known[key] = Window(bucket, rate)
                known[key].restore(self._meter, self._context.notes, self._settings.timeout)
            lane.windows[credential.quota] = known[key]
        return lane.windows[credential.quota]


async def _next(landing: asyncio.Event) -> None:
    landing.clear()
    await landing.wait()
