"""One job, in the words and figures that the live page shows."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ...result import Result
from ...views import wording
from ...views.document import Progress, Wait
from ..view import JobView
from .plots import Plot


class BudgetBar(NamedTuple):
    label: str
    used: str
    note: str
    share: float | None  # of its cap


@dataclass(frozen=True)
class Card:
    view: JobView
    plot: Plot | None

    @property
    def anchor(self) -> str:
        return "job-" + quote(self.view.name, safe="", errors="backslashreplace")

    @property
    def share(self) -> float | None:
        return 1.0 if self.view.state == "done" else self._progress.share

    @property
    def percent(self) -> int:
        """Rounded down, so that 100 means all of it."""
        return math.floor(round(100 * (self.share or 0), 6))

    @property
    def message(self) -> str | None:
        """While a job starts again, its result still holds what stopped it last time."""
        result = self.view.result
        if self.view.message or result is None or result.status != self.view.state:
            return self.view.message
        return result.message

    @property
    def waits(self) -> list[Wait]:
        return wording.current_waits(self._progress)[::-1] if self.view.state == "running" else []

    @property
    def standing(self) -> str:
        """How far it has come, or what ended it."""
        result = self.view.result
        if self.view.state == "done":
            return (result and wording.ending(result.stopped_by)) or ""
        share = "" if self.share is None else f"{self.percent}% done"
        pace = wording.pace(self._progress) if self.view.state == "running" else ""
        return ", ".join(filter(None, (share, pace)))

    @property
    def outlook(self) -> str:
        """What happens next, in a few words."""
        if self.next_start:
            return self.next_start
        if self.message:
            return self.message
        if self.waits:
            return f"Waiting {wording.waiting(self.waits[0])}"
        left = self._progress.seconds_left
        if self.view.state == "running" and left is not None:
            return f"{wording.duration(left)} left"
        return ""

    @property
    def next_start(self) -> str | None:
        if self.view.next_start is None:
            return None
        seconds = self.view.next_start - time.time()
        verb = "Repeats" if self.view.state == "done" else "Tries again"
        return f"{verb} in {wording.duration(seconds)}" if seconds > 0 else f"{verb} now"

    @property
    def next_start_utc(self) -> str:
        return time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(self.view.next_start))

    @property
    def file(self) -> str | None:
        result = self.view.result
        return Path(result.database).name if result and result.database else None

    @property
    def meters(self) -> list[BudgetBar]:
        return _meters(self.view.result, self._progress) if self.view.result else []

    @property
    def _progress(self) -> Progress:
        return (self.view.result and self.view.result.progress) or Progress()


def _meters(result: Result, progress: Progress) -> list[BudgetBar]:
    spent, caps = result.spent, result.budget
    requests = _meter("Requests", spent.requests, caps.get("requests"), wording.figure)
    if failed := progress.failed_requests:
        requests = requests._replace(note=f"{requests.note}, {failed:,} failed")
    meters = [
        requests,
        _meter("Records", spent.records, caps.get("records"), wording.figure),
        _meter("Time", progress.seconds, caps.get("hours", 0) * 3600, wording.duration),
    ]
    if spent.money or "money" in caps:  # a job without prices is not known to be free
        meters.insert(2, _meter("Money", spent.money, caps.get("money"), wording.money))
    return meters


def _meter(label: str, used: float, cap: float | None, worded: Callable[[float], str]) -> BudgetBar:
    if not cap:
        return BudgetBar(label, worded(used), "no cap", None)
    # Requests in flight may overrun a cap on time a little.
    note = f"the cap is now {worded(cap)}" if used > 1.01 * cap else f"of {worded(cap)}"
    return BudgetBar(label, worded(used), note, round(min(used / cap, 1), 3))
