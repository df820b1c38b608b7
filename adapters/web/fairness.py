"""How the crawls that draw on one window divide it.

Taking turns is not enough: places come free in bursts, and the crawl with most requests in flight
would get nearly all of them. So a crawl leaves free what the others need to draw level with it.
"""

import math
from collections import deque
from collections.abc import Iterable

from .settings import Rate

_GRACE = 1.0  # seconds without asking, after which a crawl's share is anybody's


class Claim:
    """One crawl's use of one window."""

    def __init__(self, rate: Rate | None) -> None:
        self.rate = rate
        self.in_flight = 0
        self.answered: deque[float] = deque()
        self._served_at = -math.inf
        self._wanted_until = -math.inf
        self._is_waiting = False
        self._latency = 0.0

    def waits(self, until: float) -> None:
        self._is_waiting, self._wanted_until = True, until + _GRACE

    def take(self, now: float) -> None:
        self.in_flight += 1
        self._is_waiting, self._served_at, self._wanted_until = False, now, now + _GRACE

    def release(self, taken: float, now: float, counted: bool) -> None:
        self.in_flight -= 1
        self._latency = now - taken
        self._wanted_until = max(self._wanted_until, now + _GRACE)
        if counted:
            self.answered.append(now)

    def owed_to(self, claims: Iterable["Claim"], now: float, period: float) -> float:
        """The places that must stay free for others. Of equals, the last served goes last."""
        owed = 0.0
        for other in claims:
            if other is not self and (other.in_flight or now < other._wanted_until):
                level = self._places + (other._served_at < self._served_at)
                owed += max(0, min(level, other._appetite(period)) - other._places)
        return owed

    @property
    def _places(self) -> int:
        return len(self.answered) + self.in_flight

    def _appetite(self, period: float) -> float:
        """The most that it could use in a period, so that a slow crawl wastes no places."""
        if self._is_waiting or self._latency <= 0:
            return math.inf
        return max(1, self.in_flight) * (period / self._latency + 1)
