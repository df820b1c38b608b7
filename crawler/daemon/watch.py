"""Noticing that files have changed. Polling works on every file system, and through links."""

import os
import time
from pathlib import Path
from typing import NamedTuple

_QUIET = 1.0  # seconds without a write, before a file is taken to be whole


class Stamp(NamedTuple):
    inode: int
    size: int
    changed: float


def stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return Stamp(status.st_ino, status.st_size, max(status.st_mtime, status.st_ctime))


class Watched:
    """A file, and whether it differs from when this was made."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._first = self._last = stamp(path)
        age = time.time() - self._last.changed if self._last else 0
        self._since = time.monotonic() - max(age, 0)

    def is_quiet(self) -> bool:
        if (current := stamp(self.path)) != self._last:
            self._last, self._since = current, time.monotonic()
        return time.monotonic() - self._since >= _QUIET

    def has_changed(self) -> bool:
        """True only once the writing has stopped."""
        return self.is_quiet() and self._last != self._first

    def accept(self) -> None:
        self._first = self._last

    @property
    def is_gone(self) -> bool:
        return self._last is None and not os.path.islink(self.path)  # noqa: PTH114 - never raises
