"""One process to a database. The system drops the lock however the process ends."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..adapters.contract import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_READER_GRACE = 0.5  # seconds; `is_locked` holds the lock for a moment


class InUse(InputError):
    """Another crawl holds the database."""


def acquire(path: Path) -> "BaseFileLock":
    from filelock import FileLock, Timeout

    if path.is_dir() or not path.parent.is_dir():
        problem = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"cannot keep a database at {path}: {problem}. Name a file with --db.")
    lock = FileLock(_lock_path(path), thread_local=False)
    try:
        lock.acquire(timeout=_READER_GRACE)
    except Timeout:
        raise InUse(
            f"another crawl is using {path}. Watch it with `netcensus status`, or stop it first."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write in {path.parent}: {error.strerror}. Name another place with --db."
        ) from None
    return lock


def is_locked(path: Path) -> bool:
    if not _lock_path(path).exists():
        return False
    from filelock import FileLock

    try:
        with FileLock(_lock_path(path), blocking=False):
            return False
    except OSError:  # a time-out, or a lock file of another user's, whose crawl may well be alive
        return True


def _lock_path(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.name}-lock")
