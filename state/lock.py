"""One process to a database. The system drops the lock however the process ends."""

import errno
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..adapters.contract import Blocked, InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_READER_GRACE = 0.5  # seconds; `is_locked` holds the lock for a moment


class InUse(InputError):
    """Another crawl holds the database."""


def acquire(path: Path) -> "BaseFileLock":
    from filelock import FileLock, Timeout

    try:
        if path.is_dir() or not path.parent.is_dir():
            problem = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
            raise InputError(f"cannot keep a database at {path}: {problem}. Name a file with --db.")
        lock = FileLock(_lock_path(path), thread_local=False)
        lock.acquire(timeout=_READER_GRACE)
    except Timeout:
        raise InUse(
            f"another crawl is using {path}. Watch it with `netcensus status`, or stop it first."
        ) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise Blocked(
                f"cannot write in {path.parent}: {error.strerror}. Make room on the disk."
            ) from None
        raise InputError(
            f"cannot write in {path.parent}: {error.strerror}. Name another place with --db."
        ) from None
    return lock


def is_locked(path: Path) -> bool:
    try:
        if _lock_path(path).exists():
            _take_for_a_moment(_lock_path(path))
    except OSError:  # it is held, or is another user's, whose crawl may well be alive
        return True
    return False


def _take_for_a_moment(lock: Path) -> None:
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(lock, blocking=False):
            return
    import fcntl

    # filelock would open it for writing, which a read-only folder does not allow.
    with lock.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)


def _lock_path(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.name}-lock")
