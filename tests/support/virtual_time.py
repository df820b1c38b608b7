"""An event loop whose clock jumps ahead whenever it is idle, so that a week takes a moment.

It cannot wait for sockets or threads: serve requests with `Service.mocked()`.
"""

import asyncio
import selectors
from unittest.mock import patch

EPOCH = 1_800_000_000.0
_TICK = 1e-6  # every turn takes some time, or a wait too short for a float would never end


class _JumpingSelector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        ready = super().select(5 if timeout is None else 0)
        if timeout is None and not ready:
            raise RuntimeError("deadlock: every task is waiting, and none for the clock")
        self.now += _TICK if ready else max(timeout, _TICK)
        return ready


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._jumping = _JumpingSelector()
        super().__init__(self._jumping)

    def time(self):
        return self._jumping.now


def run_virtually(coroutine):
    """`time.monotonic` follows the loop too, or the machine's speed would reorder its tasks."""
    with (
        asyncio.Runner(loop_factory=VirtualLoop) as runner,
        patch("time.monotonic", runner.get_loop().time),
    ):
        return runner.run(coroutine)


def virtual_now():
    """Seconds since the epoch, as `LoopClock(EPOCH)` would tell them inside `run_virtually`."""
    return EPOCH + asyncio.get_running_loop().time()
