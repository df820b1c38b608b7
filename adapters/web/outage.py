"""Keeps a failing endpoint from burning the budget."""

import asyncio
import random
from collections.abc import Callable

_FAILURES_IN_A_ROW = 4
_FEWEST_PROBES = 3
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 1800.0


class Health:
    """One endpoint's recent record.

    Requests go one at a time until the first answer, which also makes a wrong token or a wrong job
    cheap, and again after a few failures in a row. Those single requests are the probes.
    """

    def __init__(self, patience: Callable[[], float]) -> None:
        self.landed = asyncio.Event()
        self.failures = 0
        self._patience = patience
        self._proven = False
        self._in_flight = 0
        self._failed_probes = 0
        self._endured = 0.0  # pauses and failed probes; waiting for a rate limit is no outage
        self._pause = 0.0
        self._resume_at = 0.0

    @property
    def is_down(self) -> bool:
        return self.failures >= _FAILURES_IN_A_ROW

    @property
    def is_probing(self) -> bool:
        return self.is_down or not self._proven

    @property
    def is_hopeless(self) -> bool:
        return self._failed_probes >= _FEWEST_PROBES and self._endured >= self._patience()

    def awaits_news(self) -> bool:
        return self.is_probing and self._in_flight > 0

    def delay(self, now: float) -> float:
        return max(0.0, self._resume_at - now)

    def take(self) -> None:
        self._in_flight += 1

    def release(self) -> None:
        self._in_flight -= 1
        self.landed.set()

    def answered(self) -> None:
        self._proven = True
        self.absolve()

    def absolve(self) -> None:
        self.failures = self._failed_probes = 0
        self._endured = self._pause = self._resume_at = 0.0

    def failed(self, sent: float, now: float, probe: bool) -> None:
        self.failures += 1
        if probe:
            self._failed_probes += 1
            self._endured += self._pause + now - sent
        if self.is_down and (probe or self.failures == _FAILURES_IN_A_ROW):
            grown = max(_FIRST_PAUSE, self._pause * random.uniform(1.9, 2.3))
            left = max(self._patience() - self._endured, _FIRST_PAUSE)
            self._pause = min(grown, left, _LONGEST_PAUSE)
            self._resume_at = now + self._pause
