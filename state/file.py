"""Opening a database file, and saying plainly why one cannot be used."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..adapters.contract import Blocked, InputError, NetcensusError

APPLICATION_ID = int.from_bytes(b"ncen")
FORMAT = 1

_ANOTHER = "Name another file with --db."


def open_for_reading(path: Path, patience: float = 5.0) -> sqlite3.Connection:
    """A crawl's database, which this connection cannot change. `patience` is for locks."""
    if not path.is_file():
        raise InputError(f"there is no database at {path}. `netcensus run JOB` makes one.")
    connection = _read_only(path, patience)
    try:
        if not holds_crawl(connection, path):
            raise InputError(f"{path} holds no crawl yet. `netcensus run JOB` starts one.")
    except BaseException:
        connection.close()
        raise
    return connection


def holds_crawl(connection: sqlite3.Connection, path: Path) -> bool:
    """False for an empty database. Anything else that is not ours to use is refused."""
    with explained(path):
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        tables = {name for (name,) in connection.execute("SELECT tbl_name FROM sqlite_master")}
    # A kill during the first migration leaves only the list of migrations behind.
    if application == 0 and tables <= {"_sqlite_migrations"}:
        return False
    if application != APPLICATION_ID:
        raise InputError(f"{path} is another program's SQLite database. {_ANOTHER}")
    if version > FORMAT:
        raise InputError(
            f"{path} was written by a newer netcensus, in format {version}; this one reads up to "
            f"format {FORMAT}. Upgrade netcensus."
        )
    return True


@contextmanager
def explained(path: Path | None) -> Iterator[None]:
    """Turns SQLite's complaints about the file into messages for the user."""
    try:
        yield
    except sqlite3.Error as error:
        raise explanation(error, path) from None


def explanation(error: sqlite3.Error, path: Path | None) -> NetcensusError | sqlite3.Error:
    """The user's version of the error, or the error itself where the fault is ours."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return InputError(f"{path} is not a netcensus database, nor any SQLite file. {_ANOTHER}")
    if code == sqlite3.SQLITE_CORRUPT or str(error).startswith("no such "):
        return InputError(
            f"{path} is damaged or cut short ({error}). Restore it from a copy, or rescue what is "
            f"left with: sqlite3 {path.name if path else 'FILE'} .recover"
        )
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
        return InputError(f"cannot use {path}: {error}. Check its permissions and its folder's.")
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return Blocked(f"cannot write to {path}: {error}. Make room on the disk.")
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return Blocked(f"another program holds a lock on {path}. Close that program.")
    return error


def _read_only(path: Path, patience: float) -> sqlite3.Connection:
    with explained(path):
        uri = f"{path.resolve().as_uri()}?mode=ro"
        return sqlite3.connect(
            uri, timeout=patience, uri=True, isolation_level=None, check_same_thread=False
        )
