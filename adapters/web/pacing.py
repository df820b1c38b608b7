"""When one credential may next call one endpoint.

A service may count a request at any moment between its sending and its answer. So a request holds
its place in the window from the first of these until a whole period after the second.
"""

import asyncio
from collections import deque
from dataclasses import dataclass

from aiolimiter import AsyncLimiter

from ..contract import Meter, Notes
from .rate_headers import RateHeaders
from .settings import Rate

LONGEST_HOLD = 24 * 3600.0  # so that one absurd header cannot park a crawl for good
_SHORTEST_HOLD = 0.5
_LONGEST_GUESS = 900.0
_MARGIN = 0.001


@dataclass
class _Quota:
    """The service's own count."""

    remaining: int
    until: float
    heard: float


class Window:
    def __init__(self, bucket: str, rate: Rate | None) -> None:
        self.bucket = bucket
        self.refusals = 0  # rounds of "too many requests" in a row
        self.landed = asyncio.Event()
        self._rate = rate
        self._in_flight = 0
        self._answered: deque[float] = deque()
        self._quota: _Quota | None = None
        self._held_until = 0.0
        self._refused_at = 0.0
        self._smoother = None if rate is None else _smoother(rate)

    def restore(self, meter: Meter, notes: Notes, timeout: float) -> None:
        """Take up where earlier runs left off. Times ahead of the clock mean that it jumped."""
        now = meter.now()
        if hold := notes.note(self._note):
            self._held_until = min(hold["until"], now + hold["seconds"])
        if self._rate:
            earlier = meter.sent(self.bucket, now - self._rate.per - timeout)
            ends = (sent + timeout if answered is None else answered for sent, answered in earlier)
            self._answered.extend(sorted(min(end, now) for end in ends))

    def delay(self, now: float) -> tuple[float, str]:
        """The least time until a request may go, and why."""
        delays = [(0.0, ""), (self._held_until - now, "the service asked for a pause")]
        if self._quota and self._quota.remaining <= 0:
            delays.append((self._quota.until - now, "the service's rate limit is used up"))
        if rate := self._rate:
            while self._answered and self._answered[0] + rate.per <= now:
                self._answered.popleft()
            excess = len(self._answered) + self._in_flight - rate.requests
            if excess >= 0:
                oldest = self._answered[excess] if excess < len(self._answered) else now
                reason = f"rate limit of {rate.requests} requests in {rate.per:g} s"
                delays.append((oldest + rate.per - now, reason))
        seconds, reason = max(delays)
        return (seconds + _MARGIN, reason) if seconds > 0 else (0.0, "")

    def awaits_news(self, now: float) -> bool:
        """Whether the requests in flight may use up all that the service is known to allow."""
        if self.refusals:
            return self._in_flight > 0
        if self._quota is None:
            return False
        # A reset may free a single place, so one request goes ahead to find out.
        allowed = self._quota.remaining if now < self._quota.until else 1
        return self._in_flight >= max(allowed, 1)

    async def smooth(self) -> None:
        if self._smoother:
            await self._smoother.acquire()

    def take(self) -> None:
        self._in_flight += 1

    def release(self, now: float, counted: bool) -> None:
        self._in_flight -= 1
        if counted and self._rate:
            self._answered.append(now)
        self.landed.set()

    def hear(self, told: RateHeaders, sent: float, now: float, notes: Notes) -> None:
        """Take in the headers of a request that is not yet released."""
        quota = self._quota
        if told.remaining is None:
            if quota and now < quota.until:
                quota.remaining -= 1  # it may have been counted all the same
            return
        # Replies overtake each other: a higher count is news only from a later request.
        if quota is None or sent >= quota.heard or told.remaining <= quota.remaining:
            seconds = _padded(told.reset or 0)
            self._quota = _Quota(told.remaining, now + seconds, now)
            if told.remaining < self._in_flight:
                self._remember(now, seconds, notes)

    def answered(self, now: float) -> None:
        self.refusals = 0
        if self._quota and self._quota.until <= now:
            self._quota = None  # the service has stopped telling

    def refused(self, seconds: float | None, sent: float, now: float, notes: Notes) -> None:
        """Hold after "too many requests", for longer each time that it did not help."""
        if sent >= self._refused_at:
            self.refusals += 1
            self._refused_at = now
        guess = min(_SHORTEST_HOLD * 2 ** (self.refusals - 1), _LONGEST_GUESS)
        self.hold(max(seconds or 0, guess), now, notes)

    def hold(self, seconds: float, now: float, notes: Notes) -> None:
        seconds = _padded(seconds)
        if now + seconds > self._held_until:
            self._held_until = now + seconds
            self._remember(now, seconds, notes)

    def _remember(self, now: float, seconds: float, notes: Notes) -> None:
        if now + seconds >= self._held_until:
            notes.put_note(self._note, {"until": now + seconds, "seconds": seconds})

    @property
    def _note(self) -> str:
        return f"hold/{self.bucket}"


def _padded(seconds: float) -> float:
    """Services round their resets, some of them down."""
    return min(max(seconds + min(1.0, seconds / 20), _SHORTEST_HOLD), LONGEST_HOLD)


def _smoother(rate: Rate) -> AsyncLimiter:
    """Spreads a window's requests over up to a second, so that they do not all leave at once."""
    burst = max(1, rate.requests // 10)
    return AsyncLimiter(burst, burst * min(rate.per, 1.0) / rate.requests)
