"""Opening a database file, and saying plainly why one cannot be used."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..adapters.contract import Blocked, InputError, NetcensusError

APPLICATION_ID = int.from_bytes(b"ncen")
FORMAT = 2
COMPANIONS = ("-wal", "-shm", "-journal", "-lock")  # how the names of the files beside one end

_ANOTHER = "Name another file (for `run`, with --db)."
_SIGNS_OF_DAMAGE = ("no such ", "Could not decode", "malformed JSON")
_JOURNALS = ("-wal", "-journal")
_NO_ACCESS = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


class NoRoom(Blocked):
    """The disk is full, or failing."""


def open_for_reading(path: Path, patience: float = 5.0) -> sqlite3.Connection:
    """A crawl's database, which this connection cannot change. `patience` is for locks."""
    try:
        if not path.is_file():
            raise InputError(f"there is no database at {path}. `netcensus run JOB` makes one.")
        with explained(path):
            connection = _read_only(path.resolve(), patience)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    try:
        if not holds_crawl(connection, path):
            raise InputError(f"{path} holds no crawl yet. `netcensus run JOB` starts one.")
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(open_for_reading(path)) as connection, explained(path):
        yield connection


def stored_format(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def holds_crawl(connection: sqlite3.Connection, path: Path) -> bool:
    """False for an empty database. Anything else that is not ours to use is refused."""
    with explained(path):
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        version = stored_format(connection)
        tables = {name for (name,) in connection.execute("SELECT tbl_name FROM sqlite_master")}
        (page_size,) = connection.execute("PRAGMA page_size").fetchone()
        # SQLite notices a missing page, but takes the missing end of one for zeros.
        if path.stat().st_size % page_size and not _journals(path.resolve()):
            raise damage("its last page is incomplete")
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
    with explained(path):
        if connection.execute("SELECT count(*) FROM spent").fetchone() != (1,):
            raise damage("its totals are missing")
    return True


@contextmanager
def explained(path: Path | None) -> Iterator[None]:
    """Turns SQLite's complaints about the file into messages for the user."""
    try:
        yield
    except sqlite3.Error as error:
        raise explanation(error, path) from None


def damage(what: str) -> sqlite3.Error:
    """For what SQLite itself does not notice. `explained` words it like what it does."""
    error = sqlite3.DatabaseError(what)
    error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
    return error


def stored_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError):
        raise damage("a stored value is not JSON") from None


@contextmanager
def as_stored() -> Iterator[None]:
    """Around code that takes stored values apart: if they do not fit, the file is at fault."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError):
        raise damage("a stored value has the wrong fields") from None


def explanation(error: sqlite3.Error, path: Path | None) -> NetcensusError | sqlite3.Error:
    """The user's version of the error, or the error itself where the fault is ours."""
    code = _code(error)
    if code == sqlite3.SQLITE_NOTADB:
        return InputError(f"{path} is not a netcensus database, nor any SQLite file. {_ANOTHER}")
    if code == sqlite3.SQLITE_CORRUPT or str(error).startswith(_SIGNS_OF_DAMAGE):
        return InputError(
            f"{path} is damaged or cut short ({error}). Restore it from a copy, or rescue what is "
            f"left with: sqlite3 {path.name if path else 'FILE'} .recover"
        )
    if code in _NO_ACCESS:
        return InputError(f"cannot use {path}: {error}. Check its permissions and its folder's.")
    if code in _NO_ROOM:
        return NoRoom(
            f"cannot go on with {path}: {error}. Make room on the disk, and in the folder for "
            "temporary files."
        )
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return Blocked(f"another program holds a lock on {path}. Close that program.")
    return error


def _code(error: sqlite3.Error) -> int:
    return (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF


def _read_only(path: Path, patience: float) -> sqlite3.Connection:
    connection = _connect(f"{path.as_uri()}?mode=ro", patience)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        connection.close()
        if _code(error) not in (*_NO_ACCESS, *_NO_ROOM):
            raise
        # What a crash leaves is put in order by writing, which this folder or disk does not allow.
        if _journals(path):
            return _recovered_copy(path)
        return _connect(f"{path.as_uri()}?immutable=1", patience)
    return connection


def _recovered_copy(path: Path) -> sqlite3.Connection:
    import shutil
    import tempfile

    with tempfile.TemporaryDirectory(prefix="netcensus-") as folder:
        for file in (path, *_journals(path)):
            shutil.copyfile(file, Path(folder, file.name))
        copy = _connect("")  # SQLite deletes a nameless database when it is closed
        with closing(sqlite3.connect(Path(folder, path.name))) as recovered:
            recovered.backup(copy)
    return copy


def _connect(uri: str, patience: float = 0) -> sqlite3.Connection:
    return sqlite3.connect(
        uri, timeout=patience, uri=True, isolation_level=None, check_same_thread=False
    )


def _journals(path: Path) -> list[Path]:
    """The files beside a database that hold a part of it."""
    found = []
    for journal in (path.with_name(path.name + ending) for ending in _JOURNALS):
        with suppress(FileNotFoundError):
            if journal.stat().st_size:
                found.append(journal)
    return found
