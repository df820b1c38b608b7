"""Lets a request go once its endpoint's health, a rate window and a free slot all allow it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from ..contract import Blocked, Meter
from .credentials import Credential, Credentials
from .messages import Call
from .outage import Health
from .pacing import LimiterHandle
from .settings import HttpSettings, Rate
from .shared_limits import SharedLimits

_LEAST_PATIENCE = 60.0
_MOST_PATIENCE = 6 * 3600.0


@dataclass
class _Lane:
    health: Health
    # Only the head of the queue waits on the clock, so a long queue costs nothing.
    queue: asyncio.Lock = field(default_factory=asyncio.Lock)


@dataclass
class Permit:
    credential: Credential
    handle: LimiterHandle
    health: Health
    probe: bool
    taken: float
    counted: bool = False  # whether the service may have seen the request


class Admission:
    def __init__(
        self,
        settings: HttpSettings,
        meter: Meter,
        shared_limits: SharedLimits,
        credentials: Credentials,
        rate_of: Callable[[str], Rate | None],
    ) -> None:
        self._settings, self._meter, self._shared_limits = settings, meter, shared_limits
        self._credentials, self._rate_of = credentials, rate_of
        self._slots = asyncio.Semaphore(settings.concurrency)
        self._lanes: dict[str, _Lane] = {}
        self._opened = self._last_answer = meter.now()

    async def admit(self, call: Call) -> Permit:
        """Wait for the call's turn. The permit must be released."""
        if call.endpoint not in self._lanes:
            self._lanes[call.endpoint] = _Lane(Health(self._patience))
        lane = self._lanes[call.endpoint]
        async with lane.queue:
            while True:
                credential, handle = await self._turn(lane, call)
                await self._credentials.renew_if_due(credential, self._patience)
                await handle.smooth()
                await self._slots.acquire()
                # The reply that freed the slot may have brought bad news.
                now, health = self._meter.now(), lane.health
                refused = credential.problem or credential.expired
                troubled = refused or health.awaits_news() or health.delay(now)
                if not troubled and handle.try_take(now):
                    permit = Permit(credential, handle, health, health.is_probing, now)
                    health.take()
                    return permit
                self._slots.release()

    def release(self, permit: Permit) -> None:
        permit.handle.release(permit.taken, self._meter.now(), permit.counted)
        permit.health.release()
        if not permit.health.failures:
            self._last_answer = self._meter.now()
        self._slots.release()

    def absolve(self, call: Call) -> None:
        """The failures were this call's own, and say nothing about its endpoint."""
        self._lanes[call.endpoint].health.absolve()

    def _patience(self) -> float:
        """A wrong address should fail soon, and a crawl of weeks should outlast a bad night."""
        if self._settings.patience is not None:
            return self._settings.patience
        return min(max(self._last_answer - self._opened, _LEAST_PATIENCE), _MOST_PATIENCE)

    async def _turn(self, lane: _Lane, call: Call) -> tuple[Credential, LimiterHandle]:
        health = lane.health
        while True:
            self._meter.check()
            now = self._meter.now()
            usable = self._credentials.usable(call.anonymous)
            usable = [each for each in usable if each.label == call.credential] or usable
            pairs = [(credential, self._seat(call.endpoint, credential)) for credential in usable]
            if len(pairs) > 1:
                pairs.sort(key=lambda pair: pair[1].outlook(now))
            credential, handle = pairs[0]
            if health.awaits_news():
                await _next(health.landed)
                continue
            if pause := health.delay(now):
                await self._meter.wait(pause + 0.001, call.endpoint, "the service is failing")
                continue
            seconds, reason = handle.queue(now)
            if seconds > (self._settings.max_wait or seconds):
                raise Blocked(
                    f"{call.endpoint} would have to wait {seconds:,.0f} s ({reason}), which is "
                    "more than source.max_wait. Run it again then."
                )
            if seconds:
                await self._meter.wait(seconds, call.endpoint, reason)
            elif not await handle.news(now):
                return credential, handle

    def _seat(self, endpoint: str, credential: Credential) -> LimiterHandle:
        rate = self._rate_of(endpoint)
        bucket = f"{credential.quota}/{'all' if rate and rate.shared else endpoint}"
        return self._shared_limits.handle(bucket, rate)


async def _next(landing: asyncio.Event) -> None:
    landing.clear()
    await landing.wait()
