"""The time of day, as the event loop counts it.

Within a run, pacing and `budget.hours` follow a clock that cannot jump. Between runs, a clock set
back costs at most one rate window at each start. A clock set ahead looks like time that has passed,
so the run starts with an empty window, and relies on the service's headers or its 429.
"""

import asyncio
import time


class LoopClock:
    """Read from the system once, so that a clock that is reset later moves no rate window."""

    def __init__(self, epoch: float | None = None) -> None:
        """`epoch` is the time of day at which the loop's own time was zero."""
        self._epoch = epoch

    def now(self) -> float:
        elapsed = asyncio.get_running_loop().time()
        if self._epoch is None:
            self._epoch = time.time() - elapsed
        return self._epoch + elapsed
