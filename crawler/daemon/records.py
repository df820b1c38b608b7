"""What the folder's databases say was sent, so that shared windows survive a restart."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from ...adapters.contract import SERVICE_NOTE, Clock, NetcensusError
from ...state.file import open_for_reading
from ...state.journal import StoredAnswers
from ...state.ledger import read_sent

T = TypeVar("T")

_STALE = 2 * 86_400.0  # no hold lasts this long
_PATIENCE = 0.5  # seconds, for a database that another program has locked


class FolderRecords:
    """Every database counts, also that of a finished, broken or removed job."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock = folder, clock

    def sent(self, service: str, bucket: str, since: float) -> list[tuple[float, float | None]]:
        age = self._clock.now() - since
        found = self._read(service, age, lambda connection: read_sent(connection, bucket, since))
        return [request for requests in found for request in requests]

    def notes(self, service: str, key: str) -> list[Any]:
        found = self._read(service, 0, lambda connection: StoredAnswers(connection).note(key))
        return [note for note in found if note is not None]

    def _read(self, service: str, age: float, read: Callable[[sqlite3.Connection], T]) -> list[T]:
        found = []
        for db in {path.resolve() for path in self._folder.glob("*.db") if path.is_file()}:
            # A file that cannot be read is its own job's trouble.
            with suppress(NetcensusError, sqlite3.Error, OSError, ValueError):
                if _last_written(db) < time.time() - age - _STALE:
                    continue
                with closing(open_for_reading(db, _PATIENCE)) as connection:
                    if StoredAnswers(connection).note(SERVICE_NOTE) in (service, None):
                        found.append(read(connection))
        return found


def _last_written(db: Path) -> float:
    with suppress(FileNotFoundError):
        return max(db.stat().st_mtime, db.with_name(f"{db.name}-wal").stat().st_mtime)
    return db.stat().st_mtime
