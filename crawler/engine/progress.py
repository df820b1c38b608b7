"""How far a running crawl has come, and how long the rest will take."""

from collections.abc import Mapping

from ..views.document import Progress
from .allowance import nearest_cap
from .budget import BudgetMeter

_SETTLING = 0.5  # seconds before a pace means anything


class ProgressGauge:
    def __init__(self, meter: BudgetMeter) -> None:
        self._meter = meter
        self._at_start = meter.used()
        self.expected_requests: float | None = None  # where the sample's size is given

    def read(self, failed_requests: int) -> Progress:
        used = self._meter.used()
        seconds = (used["hours"] - self._at_start["hours"]) * 3600
        share, pace, seconds_left = self._share(used), None, None
        if seconds >= _SETTLING:
            pace = (used["requests"] - self._at_start["requests"]) / seconds
            gained = (share or 0) - (self._share(self._at_start) or 0)
            if share is not None and gained > 0:
                seconds_left = seconds * (1 - share) / gained
        waits = self._meter.waits()
        if seconds_left is not None and waits:
            seconds_left = max(seconds_left, min(wait.until for wait in waits) - self._meter.now())
        return Progress(used["hours"] * 3600, share, pace, seconds_left, failed_requests, waits)

    def _share(self, used: Mapping[str, float]) -> float | None:
        cap, share = nearest_cap(self._meter.caps, used)
        if self.expected_requests:
            return max(share, min(1.0, used["requests"] / self.expected_requests))
        return share if cap else None
