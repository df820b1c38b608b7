"""A database that is deleted, moved or replaced while its job still needs it.

SQLite goes on writing to a file that has lost its name, and a new run would buy everything again.
So the crawl stops, saves a copy, and leaves a note that keeps the job from starting afresh.
"""

import os
import re
import sqlite3
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from ..adapters.contract import Blocked

NOTE_ENDING = "-missing"

_NOTE = """\
{db} was deleted, moved or replaced after {requests} requests.
While this note is here, netcensus will not start that crawl afresh.
"""
_REQUESTS = re.compile(r" after (\d+) requests\.$", re.MULTILINE)
_COPY = re.compile(r"^Copy: (.+)$", re.MULTILINE)


def file_id(path: Path) -> tuple[int, int] | None:
    """Which file has this name now."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


class OpenFiles:
    """The files of a database that is being written, as they were when it was opened."""

    def __init__(self, db: Path) -> None:
        self._db, real = db, db.resolve()
        self._journals = [real.with_name(real.name + ending) for ending in ("-wal", "-shm")]
        watched = (db, *self._journals, real.with_name(f"{real.name}-lock"))
        self._ids = {path: file_id(path) for path in watched}
        self._size = 0

    def change(self) -> str | None:
        """What has happened to them, if anything."""
        for path, opened in self._ids.items():
            try:
                status = path.stat()
            except OSError:
                if opened:
                    return f"{path} was deleted or moved"
                continue
            if opened and opened != (status.st_dev, status.st_ino):
                return f"{path} was replaced by another file"
            if path is self._db:
                if status.st_size < self._size:  # a crawl only ever makes it grow
                    return f"{path} was overwritten"
                self._size = status.st_size
        return None

    @property
    def is_in_place(self) -> bool:
        """The database itself, whatever has become of the files beside it."""
        with suppress(OSError):
            is_whole = self._db.stat().st_size >= self._size
            return is_whole and file_id(self._db) == self._ids[self._db]
        return False

    def remove_journals(self) -> None:
        """SQLite would take them for a part of the next file to have this name."""
        for path in self._journals:
            if file_id(path) == self._ids[path]:
                with suppress(OSError):
                    path.unlink()


def save_copy(connection: sqlite3.Connection, db: Path) -> Path | None:
    """Beside the database or, if that folder is gone too, in the user's folder for state."""
    from platformdirs import user_state_path

    for folder in (db.parent, user_state_path("netcensus")):
        numbers = (f"-{number}" if number > 1 else "" for number in count(1))
        names = (folder / f"{db.stem}.rescued{number}.db" for number in numbers)
        copy = next(name for name in names if not os.path.lexists(name))
        with suppress(OSError, sqlite3.Error):
            if folder != db.parent:
                folder.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(copy)) as saved:
                connection.backup(saved)
                saved.execute("PRAGMA journal_mode = DELETE")
                if saved.execute("PRAGMA quick_check(1)").fetchone() == ("ok",):
                    return copy
        with suppress(OSError):
            copy.unlink()
    return None


def note_of(db: Path) -> Path:
    return db.with_name(db.name + NOTE_ENDING)


def leave_note(db: Path, requests: int, copy: Path | None = None) -> None:
    text = _NOTE.format(db=db.name, requests=requests)
    text += f"Copy: {copy.absolute()}\n" if copy else ""
    with suppress(OSError), note_of(db).open("x", encoding="utf-8", errors="replace") as note:
        note.write(text)


def refuse_if_missing(db: Path, requests_in_place: int) -> None:
    """Unless the file at `db` has come as far as the one that went missing."""
    try:
        text = note_of(db).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return
    spent, copy = _REQUESTS.search(text), _COPY.search(text)
    requests = int(spent[1]) if spent else 1  # a full disk leaves the note empty
    if requests_in_place >= requests:
        with suppress(OSError):
            note_of(db).unlink()
        return
    saved = Path(copy[1]) if copy and os.path.lexists(copy[1]) else None
    raise Blocked(
        f"{db} was deleted, moved or replaced, and starting afresh would spend the budget again. "
        f"{way_on(db, saved)}"
    )


def way_on(db: Path, copy: Path | None) -> str:
    back = f"Its answers are saved in {copy}: to go on, rename that to {db}."
    back = back if copy else "To go on, put it back."
    return f"{back} To start afresh, delete {note_of(db)}." if note_of(db).exists() else back
