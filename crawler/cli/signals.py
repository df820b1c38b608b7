"""SIGINT and SIGTERM: the first stops a crawl cleanly, and the second quits at once."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_STDERR = 2
_CLEAR_LINE_AND_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"


class Signals:
    def __init__(self) -> None:
        self.received: int | None = None
        self.farewell = "Stopped."  # said on quitting at once
        self._stop: Callable[[], None] | None = None

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    @property
    def exit_status(self) -> int:
        return 128 + (self.received or signal.SIGINT)

    @contextmanager
    def calling(self, stop: Callable[[], None]) -> Iterator[None]:
        """Within this block, the first signal calls `stop` and the command goes on to its end."""
        self._stop = stop
        try:
            yield
        finally:
            self._stop = None

    @contextmanager
    def unwinding(self) -> Iterator[None]:
        """Within this block, the first signal leaves by an exception, so that clean-ups run."""

        def leave() -> None:
            raise SystemExit(self.exit_status)

        try:
            with self.calling(leave):
                yield
        finally:
            if self.received:  # SQLite turns an exception in a callback into an error of its own
                leave()

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        first = self.received is None
        self.received = number
        if first and self._stop:
            self._stop()
            return
        # An exception could be swallowed by whatever is running, an import above all. Leaving
        # like this is safe, because a database survives being killed at any moment.
        with suppress(OSError):
            reset = _CLEAR_LINE_AND_SHOW_CURSOR if os.isatty(_STDERR) else ""
            os.write(_STDERR, os.fsencode(f"{reset}{self.farewell}\n"))
        os._exit(self.exit_status)


signals = Signals()
