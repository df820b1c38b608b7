"""The time of day, as the event loop counts it."""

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
