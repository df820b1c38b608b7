"""The limits that VK tells in no header: calls a month, calls a method, and sizes of batches."""

from collections import Counter
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

from ...contract import Blocked, Meter, Notes

_MOSCOW = timezone(timedelta(hours=3))
_METHOD_PAUSE = 24 * 3600.0
_FLOOD_PAUSE = 3600.0
_GAPS = (0.05, 5.0)  # the least and most seconds between requests, once slowed down


@dataclass
class Sending:
    """The request that the current task is making."""

    methods: Sequence[str]  # one for each call in it
    failure: str | None = None  # for the ledger, where the adapter handles a failure itself


sending: ContextVar[Sending] = ContextVar("sending")


class QuotaMeter:
    """The crawl's meter, which also counts each attempt's calls against the month's quota."""

    def __init__(self, meter: Meter, notes: Notes, monthly_calls: int) -> None:
        self._meter, self._notes, self._monthly_calls = meter, notes, monthly_calls

    def __getattr__(self, name: str) -> Any:
        return getattr(self._meter, name)

    def calls(self) -> Counter[str]:
        """This month's, by method."""
        return Counter(self._notes.note(self._month()) or {})

    def calls_left(self) -> int:
        return self._monthly_calls - self.calls().total()

    async def charge(self, endpoint: str, records: int, bucket: str | None = None) -> int:
        if len(sending.get().methods) > self.calls_left():
            raise Blocked(
                f"This crawl has made {self.calls().total():,} of the {self._monthly_calls:,} "
                "calls that VK allows in a month, counting each call inside execute. Run it again "
                "next month, or raise source.monthly_calls if VK has verified your account."
            )
        self._count(1)  # first, so that it reaches the disk together with the charge
        try:
            return await self._meter.charge(endpoint, records, bucket)
        except BaseException:
            self._count(-1)
            raise

    def settle(self, ticket: int, outcome: str, records: int | None) -> None:
        request = sending.get()
        self._meter.settle(ticket, request.failure or outcome, records)
        request.failure = None

    def refund(self, ticket: int) -> None:
        self._count(-1)
        self._meter.refund(ticket)

    def _count(self, step: int) -> None:
        calls = self.calls()
        for method in sending.get().methods:
            calls[method] += step
        self._notes.put_note(self._month(), +calls)

    def _month(self) -> str:
        return f"vk/calls/{datetime.fromtimestamp(self._meter.now(), _MOSCOW):%Y-%m}"


class Brakes:
    """What VK's refusals have taught this run. A new run asks afresh: its token may be new."""

    def __init__(self, meter: Meter, quota: QuotaMeter, pace: float, patience: float) -> None:
        self._meter, self._quota, self._pace, self._patience = meter, quota, pace, patience
        self._off_until: dict[str, float] = {}
        self._flood_until: float | None = None
        self._gap = self._next_at = self._slowed_at = 0.0

    def switch_off(self, method: str) -> None:
        self._off_until[method] = self._meter.now() + _METHOD_PAUSE

    def off_for(self, method: str) -> float:
        return max(0.0, self._off_until.get(method, 0) - self._meter.now())

    async def wait_for_method(self, method: str) -> None:
        while seconds := self.off_for(method):
            if seconds > self._patience:
                raise Blocked(
                    f"VK's quota for {method} is used up (error 29), after "
                    f"{self._quota.calls()[method]:,} calls by this crawl this month, counting "
                    "each call inside execute. Run it again in a day, or set source.patience to "
                    f"{_METHOD_PAUSE:.0f} to wait."
                )
            await self._meter.wait(seconds + 0.001, method, "the method's quota is used up")

    def slow_down(self) -> None:
        now = self._meter.now()
        if now - self._slowed_at >= 1:  # the requests in flight all bring the same news
            self._slowed_at = now
            self._gap = min(max(1.5 * self._gap, 1.5 * self._pace, _GAPS[0]), _GAPS[1])

    async def wait_for_turn(self, method: str) -> None:
        now = self._meter.now()
        turn = max(now, self._next_at)
        self._next_at = turn + self._gap
        if turn > now:
            await self._meter.wait(turn - now, method, "slowed down after VK's error 6")

    def flood_pause(self) -> float | None:
        """How long to wait out flood control, or None if that has been tried."""
        now = self._meter.now()
        if self._flood_until is None:
            self._flood_until = now + _FLOOD_PAUSE
        elif now >= self._flood_until:
            self._flood_until = None
            return None
        return self._flood_until - now

    def answered(self) -> None:
        self._gap = self._gap * 0.995 if self._gap > _GAPS[0] / 2 else 0.0
        if self._flood_until is not None and self._meter.now() >= self._flood_until:
            self._flood_until = None


class BatchSize:
    """Halves when refused. It grows back, so that one stray error page does not tax a crawl."""

    def __init__(self, most: int) -> None:
        self.size = self._most = most
        self._streak, self._streak_needed = 0, 4
        self._on_trial = False

    def refused(self, size: int) -> None:
        if self._on_trial:
            self._streak_needed *= 4
        self.size = max(1, min(self.size, (size + 1) // 2))
        self._streak, self._on_trial = 0, False

    def accepted(self, size: int) -> None:
        if size < self.size:
            return
        self._streak, self._on_trial = self._streak + 1, False
        if self._streak >= self._streak_needed and self.size < self._most:
            self.size = min(2 * self.size, self._most)
            self._streak, self._on_trial = 0, True
