"""The budget as a hard cap: every request is charged here before it is sent."""

import asyncio
import math
import time
from collections.abc import Mapping
from contextlib import suppress

from ...adapters.contract import Blocked, Capabilities, Clock
from ...state.ledger import NANOS, Ledger
from ..views.document import Wait

_YIELD_EVERY = 0.02  # seconds


class Stopped(Exception):
    """The user asked the crawl to stop."""


class OutOfBudget(Exception):
    def __init__(self, cap: str) -> None:
        super().__init__(cap)
        self.cap = cap


class BudgetMeter:
    def __init__(
        self,
        caps: Mapping[str, float],
        ledger: Ledger,
        clock: Clock,
        prices: Capabilities,
        seconds_before: float = 0,
    ) -> None:
        self.caps = caps
        self._ledger = ledger
        self._clock = clock
        self._request_nanos = round(prices.price_per_request * NANOS)
        self._record_nanos = round(prices.price_per_record * NANOS)
        self._money_cap = round(caps["money"] * NANOS) if "money" in caps else math.inf
        self._started = clock.now() - seconds_before
        self._requests, self._records, self._nanos, *_ = ledger.totals()
        self._in_flight: dict[int, int] = {}  # each ticket's reserved records
        self._waits: dict[object, Wait] = {}
        self._halted: BaseException | None = None
        self._changed = asyncio.Event()
        self._landed = asyncio.Event()
        self._yield_at = 0.0

    def now(self) -> float:
        return self._clock.now()

    def used(self) -> dict[str, float]:
        """Under the name of each possible cap, with requests in flight at their worst case."""
        return {
            "requests": self._requests,
            "records": self._records,
            "money": self._nanos / NANOS,
            "hours": (self.now() - self._started) / 3600,
        }

    def waits(self) -> tuple[Wait, ...]:
        """The wait that ends first, for each endpoint and reason."""
        latest_first = sorted(self._waits.values(), key=lambda wait: -wait.until)
        return tuple({(wait.endpoint, wait.reason): wait for wait in latest_first}.values())

    def check(self) -> None:
        if self._halted is None and self._seconds_left() <= 0:
            self.halt(OutOfBudget("hours"))
        if self._halted is None and not self._in_flight and (cap := self._cap_passed(0)):
            self.halt(OutOfBudget(cap))
        self.raise_if_halted()

    def check_database(self) -> None:
        if mishap := self._ledger.mishap():
            self.halt(Blocked(f"{mishap} during the crawl."))

    def raise_if_halted(self) -> None:
        if self._halted is not None:
            raise self._halted

    async def let_others_run(self) -> None:
        """Local and stored answers never wait, and would starve signals and progress."""
        if time.monotonic() > self._yield_at:
            self._yield_at = time.monotonic() + _YIELD_EVERY
            await asyncio.sleep(0)
        self.raise_if_halted()

    async def charge(self, endpoint: str, records: int, bucket: str | None = None) -> int:
        await self.let_others_run()
        # Once for the requests that leave together. For a local source, the heartbeat looks.
        if self._ledger.is_paid and not self._ledger.unsent:
            self.check_database()
        self.check()
        while cap := self._cap_passed(records):
            # A request in flight may yet cost less than was reserved for it.
            if self._in_flight:
                self._landed.clear()
                await self._landed.wait()
            else:
                self.halt(OutOfBudget(cap))
            self.check()
        ticket = self._ledger.charge(endpoint, bucket, self.now(), records, self._price(records))
        self._in_flight[ticket] = records
        self._requests += 1
        self._records += records
        self._nanos += self._price(records)
        await self._ledger.secure(ticket)
        return ticket

    def settle(self, ticket: int, outcome: str, records: int | None) -> None:
        reserved = self._in_flight.pop(ticket)
        records = reserved if records is None else records
        self._records += records - reserved
        self._nanos += (records - reserved) * self._record_nanos
        self._note_landing()
        self._ledger.settle(ticket, self.now(), outcome, records, self._price(records))

    def refund(self, ticket: int) -> None:
        reserved = self._in_flight.pop(ticket)
        self._requests -= 1
        self._records -= reserved
        self._nanos -= self._price(reserved)
        self._note_landing()
        self._ledger.refund(ticket)

    async def wait(self, seconds: float, endpoint: str, reason: str) -> None:
        self.check()
        waiter = object()
        self._waits[waiter] = Wait(endpoint, reason, self.now() + seconds)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(seconds, self._seconds_left() + 0.001)):
                    await self._changed.wait()
        finally:
            del self._waits[waiter]
        self.check()

    def sent(self, bucket: str, since: float) -> list[tuple[float, float | None]]:
        return self._ledger.sent(bucket, since)

    def halt(self, error: BaseException) -> None:
        self._halted = self._halted or error
        self._changed.set()
        self._landed.set()

    def _note_landing(self) -> None:
        self._landed.set()
        if self._waits and not self._in_flight and self._cap_passed(0):
            self._changed.set()  # those who wait could send nothing afterwards

    def _price(self, records: int) -> int:
        return self._request_nanos + records * self._record_nanos

    def _seconds_left(self) -> float:
        if "hours" not in self.caps:
            return math.inf
        return self.caps["hours"] * 3600 - (self.now() - self._started)

    def _cap_passed(self, records: int) -> str | None:
        """The cap that one more request with this many records would pass."""
        if self._requests + 1 > self.caps.get("requests", math.inf):
            return "requests"
        if self._nanos + self._price(records) > self._money_cap:
            return "money"
        if self._records + records > self.caps.get("records", math.inf):
            return "records"
        return None
