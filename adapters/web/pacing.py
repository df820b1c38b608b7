"""When one credential may next call one endpoint.

A service may count a request at any moment between its sending and its answer. So a request holds
its place in the window from the first of these until a whole period after the second.
"""

import asyncio
import math
import threading
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from aiolimiter import AsyncLimiter

from ..contract import Notes
from .fairness import Claim
from .rate_headers import RateHeaders
from .settings import Rate

LONGEST_HOLD = 24 * 3600.0  # so that one absurd header cannot park a crawl for good
_SHORTEST_HOLD = 0.5
_LONGEST_GUESS = 900.0
_MARGIN = 0.001
_MINUTE = 60.0
_LONGEST_YIELD = 0.5  # seconds before looking again whether other crawls still want their share


@dataclass
class _Quota:
    """The service's own count."""

    remaining: int
    until: float
    heard: float


class Window:
    """Crawls on several threads may share it, each by its `LimiterHandle`. `with` locks it."""

    def __init__(self, bucket: str) -> None:
        self.bucket = bucket
        self.note = f"hold/{bucket}"
        self.refusals = 0  # rounds of "too many requests" in a row
        self._lock = threading.RLock()
        self.claims: list[Claim] = []
        self.listeners: set[Callable[[], object]] = set()  # each is called at a landing
        self.unsaved_hold: dict[str, float] | None = None
        self._in_flight = 0
        self._answered: deque[float] = deque()
        self._known_after = math.inf  # `_answered` lacks what ended by then
        self._quota: _Quota | None = None
        self._longest_reset = 0.0
        self._held_until = 0.0
        self._refused_at = 0.0
        self._relapses = 0  # refusals that each came soon after the last hold, answers or not
        self._response_times: deque[tuple[float, float]] = (
            deque()
        )  # when each ended, and its length

    def __enter__(self) -> "Window":
        self._lock.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def join(
        self, rate: Rate | None, now: float, ends: Sequence[float], holds: Iterable[Any]
    ) -> "LimiterHandle":
        """Take up where earlier runs left off. Times ahead of the clock mean that it jumped."""
        with self:
            for hold in holds:
                self._held_until = max(self._held_until, min(hold["until"], now + hold["seconds"]))
            if rate and not self.claims:
                # While nobody sat here, another process may have added to the databases.
                known = len(self._answered) - bisect_right(self._answered, now - rate.per)
                if sum(end > now - rate.per for end in ends) > known:
                    self._answered, self._known_after = deque(), math.inf
            if rate and now - rate.per < self._known_after:
                since = now - rate.per
                lacking = (min(end, now) for end in ends if since < end <= self._known_after)
                self._answered = deque(sorted([*lacking, *self._answered]))
                self._known_after = since
            self.claims.append(claim := Claim(rate))
            return LimiterHandle(self, claim)

    def delay(self, claim: Claim, now: float) -> tuple[float, str]:
        """The least time until a request may go, and why. Every crawl's rate binds them all."""
        delays = [(0.0, ""), (self._held_until - now, "the service asked for a pause")]
        free = math.inf
        if self._quota and now < self._quota.until:
            free = self._quota.remaining - self._in_flight
            if self._quota.remaining <= 0:
                delays.append((self._quota.until - now, "the service's rate limit is used up"))
        period = self._forget_old(now)
        for rate in (each.rate for each in self.claims if each.rate):
            expired = bisect_right(self._answered, now - rate.per)
            room = rate.requests - (len(self._answered) - expired) - self._in_flight
            free = min(free, room)
            if room <= 0:
                place = expired - room
                oldest = self._answered[place] if place < len(self._answered) else now
                reason = f"rate limit of {rate.requests} requests in {rate.per:g} s"
                delays.append((oldest + rate.per - now, reason))
            if rate.response_seconds:
                delays.append(self._response_delay(rate.response_seconds, now))
        seconds, reason = max(delays)
        if seconds > 0:
            return seconds + _MARGIN, reason
        if 0 < free <= claim.owed_to(self.claims, now, period):
            return min(max(period / 50, 0.005), _LONGEST_YIELD), "other jobs' share of the rate"
        return 0.0, ""

    def _response_delay(self, allowed: float, now: float) -> tuple[float, str]:
        """Requests in flight, and the next, are taken to last as long as the slowest of late."""
        recent = [(end, length) for end, length in self._response_times if end > now - _MINUTE]
        lengths = [length for _, length in recent]
        if not recent or sum(lengths) + (self._in_flight + 1) * max(lengths) <= allowed:
            return 0.0, ""
        return recent[0][0] + _MINUTE - now, f"limit of {allowed:.3g} s of response time a minute"

    def awaits_news(self, now: float) -> bool:
        """Whether the requests in flight may use up all that the service is known to allow."""
        if self.refusals:
            return self._in_flight > 0
        if self._quota is None:
            return False
        # A reset may free a single place, so one request goes ahead to find out.
        allowed = self._quota.remaining if now < self._quota.until else 1
        return self._in_flight >= max(allowed, 1)

    def take(self) -> None:
        self._in_flight += 1

    def release(self, taken: float, now: float, counted: bool) -> None:
        self._in_flight -= 1
        if counted:
            self._response_times.append((now, now - taken))
            while self._response_times[0][0] <= now - _MINUTE:
                self._response_times.popleft()
            # Another thread may have read the clock later, and yet come first.
            self._answered.append(max(now, self._answered[-1]) if self._answered else now)
        for listener in self.listeners:
            listener()

    def _forget_old(self, now: float) -> float:
        """Gives the period over which places are counted."""
        periods = (claim.rate.per for claim in self.claims if claim.rate)
        longest = max(periods, default=0.0)
        period = longest or self._longest_reset
        while self._answered and self._answered[0] <= now - longest:
            self._known_after = max(self._known_after, self._answered.popleft())
        for claim in self.claims:
            while claim.answered and claim.answered[0] <= now - period:
                claim.answered.popleft()
        return period

    def hear(self, told: RateHeaders, sent: float, now: float) -> None:
        """Take in the headers of a request that is not yet released."""
        quota = self._quota
        if told.remaining is None:
            if quota and now < quota.until:
                quota.remaining -= 1  # it may have been counted all the same
            return
        # Replies overtake each other: a higher count is news only from a later request.
        if quota is None or sent >= quota.heard or told.remaining <= quota.remaining:
            seconds = _padded(told.reset or 0)
            if quota and quota.until <= now:  # shares of the service's own count start over with it
                for claim in self.claims:
                    if claim.rate is None:
                        claim.answered.clear()
            self._longest_reset = max(self._longest_reset, seconds)
            self._quota = _Quota(told.remaining, now + seconds, now)
            if told.remaining < self._in_flight:
                self._remember(now, seconds)

    def answered(self, now: float) -> None:
        self.refusals = 0
        if self._quota and self._quota.until <= now:
            self._quota = None  # the service has stopped telling

    def grown(self, seconds: float, sent: float, now: float) -> float:
        """A wait that doubles while refusals keep coming back. Call it before `refused`."""
        if sent >= self._refused_at:
            is_soon = self._refused_at and now - self._held_until < _LONGEST_GUESS
            self._relapses = self._relapses + 1 if is_soon else 0
        return max(seconds, min(seconds * 2 ** min(self._relapses, 16), _LONGEST_GUESS))

    def refused(self, seconds: float | None, sent: float, now: float) -> None:
        """Hold after "too many requests", for longer each time that it did not help."""
        if sent >= self._refused_at:
            self.refusals += 1
            self._refused_at = now
        guess = min(_SHORTEST_HOLD * 2 ** (self.refusals - 1), _LONGEST_GUESS)
        self.hold(max(seconds or 0, guess), now)

    def hold(self, seconds: float, now: float) -> None:
        seconds = _padded(seconds)
        if now + seconds > self._held_until:
            self._held_until = now + seconds
            self._remember(now, seconds)

    def _remember(self, now: float, seconds: float) -> None:
        if now + seconds >= self._held_until:
            self.unsaved_hold = {"until": now + seconds, "seconds": seconds}


class LimiterHandle:
    """One crawl's place at a window."""

    def __init__(self, window: Window, claim: Claim) -> None:
        self.bucket = window.bucket
        self._window, self._claim = window, claim
        self._smoother = claim.rate and _smoother(claim.rate)

    @contextmanager
    def telling(self, notes: Notes) -> Iterator[Window]:
        """For passing on what the service said. A hold that follows from it is stored."""
        with self._window as window:
            yield window
            hold, window.unsaved_hold = window.unsaved_hold, None
        if hold:  # out here, so that one crawl's database cannot hold up another crawl
            notes.put_note(window.note, hold)

    def outlook(self, now: float) -> tuple[float, bool]:
        """Orders credentials by how soon they can be used."""
        with self._window as window:
            return window.delay(self._claim, now)[0], window.awaits_news(now)

    def queue(self, now: float) -> tuple[float, str]:
        """The time to wait and why. The other crawls learn that this one wants a place by then."""
        with self._window as window:
            seconds, reason = window.delay(self._claim, now)
            if seconds or window.awaits_news(now):
                self._claim.waits(now + seconds)
            return seconds, reason

    async def news(self, now: float) -> bool:
        """Wait for a landing, if no request may go before one. False if there was no need."""
        with self._window as window:
            if not window.awaits_news(now):
                return False
            landed = asyncio.Event()
            listener = partial(asyncio.get_running_loop().call_soon_threadsafe, landed.set)
            window.listeners.add(listener)
        try:
            return await landed.wait()
        finally:
            with self._window as window:
                window.listeners.remove(listener)

    async def smooth(self) -> None:
        if self._smoother:
            await self._smoother.acquire()

    def try_take(self, now: float) -> bool:
        with self._window as window:
            if any(self.outlook(now)):
                return False
            window.take()
            self._claim.take(now)
            return True

    def release(self, taken: float, now: float, counted: bool) -> None:
        with self._window as window:
            self._claim.release(taken, now, counted)
            window.release(taken, now, counted)

    def leave(self) -> None:
        with self._window as window:
            window.claims.remove(self._claim)


def _padded(seconds: float) -> float:
    """Services round their resets, some of them down."""
    return min(max(seconds + min(1.0, seconds / 20), _SHORTEST_HOLD), LONGEST_HOLD)


def _smoother(rate: Rate) -> AsyncLimiter:
    """Spreads a window's requests over up to a second, so that they do not all leave at once."""
    burst = max(1, rate.requests // 10)
    return AsyncLimiter(burst, burst * min(rate.per, 1.0) / rate.requests)
