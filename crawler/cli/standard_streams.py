"""Makes standard output and standard error safe to use, however the command was started."""

import io
import os
import sys
from contextlib import suppress
from typing import Any


def prepare_streams() -> None:
    # A closed one would hand its number to the next file that is opened, which may be a crawl's.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    if sys.stdout is None:
        sys.stdout = open(1, "w", encoding="utf-8", closefd=False)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A code page would turn different IDs into the same question marks.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    if isinstance(sys.stderr, io.TextIOWrapper):
        raw = getattr(sys.stderr.buffer, "raw", sys.stderr.buffer)
        sys.stderr = io.TextIOWrapper(
            io.BufferedWriter(_Dropping(raw)),
            sys.stderr.encoding,
            "backslashreplace",
            line_buffering=True,
        )


class _Dropping(io.RawIOBase):
    """Drops what cannot be written: a full disk or a reader that has left must not end a crawl."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def write(self, data: Any) -> int:
        with suppress(OSError):
            return self._raw.write(data) or len(data)
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._raw.fileno()

    def isatty(self) -> bool:
        return self._raw.isatty()
