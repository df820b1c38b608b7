"""The connection that a crawl writes through, and when its writes reach the disk."""

import asyncio
import atexit
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from . import lock, whereabouts
from .file import damage, explained, explanation, holds_crawl

_UNPAID_DELAY = 0.5  # seconds between commits where answers cost nothing
_PATIENCE = 0.005, 0.02  # the least and most seconds that a paid write waits for company
_CACHE_KIB = 32_000  # SQLite's own 2,000 has a long crawl read its indexes again and again
_PAID_SYNC = "FULL"  # each commit waits for the disk


class Store:
    """Gathers writes into transactions, since waiting for the disk takes longer than a request.

    Nothing commits between two `await`s, so what a step writes is stored whole or not at all.
    """

    def __init__(self, path: Path | None, *, paid: bool = False) -> None:
        """With no path, everything stays in memory. `paid` answers must survive a power cut."""
        self.path = path
        self.is_paid = paid
        self._due: asyncio.Handle | None = None
        self._committed = asyncio.Event()
        self._commit_seconds = 0.0
        self._expected = 0
        self._failure: BaseException | None = None
        self._files: whereabouts.OpenFiles | None = None
        self._mishap: str | None = None
        with ExitStack() as stack, explained(path):
            if path is not None:
                stack.callback(lock.acquire(path).release)
                if not path.exists():
                    whereabouts.refuse_if_missing(path, 0)
            self.connection = stack.enter_context(
                closing(sqlite3.connect(path or ":memory:", check_same_thread=False))
            )
            if path is None:
                _empty_tables().backup(self.connection)
            elif holds_crawl(self.connection, path):
                whereabouts.refuse_if_missing(path, self._requests_sent())
                self._check_integrity()
            else:
                whereabouts.refuse_if_missing(path, 0)
                _migrate(self.connection)
            self._resources = stack.pop_all()

    def _requests_sent(self) -> int:
        return self.connection.execute("SELECT requests FROM spent").fetchone()[0]

    def _check_integrity(self) -> None:
        (verdict,) = self.connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise damage(verdict.splitlines()[-1])

    def upgrade(self, selections: Iterable[Sequence[Any]]) -> None:
        """From format 1, given the rows of what its rounds selected."""
        _migrate(self.connection, selections)

    def begin_crawling(self) -> None:
        """Let others read while we write. A file that is refused before this stays untouched."""
        self.commit()
        with explained(self.path):
            self.connection.execute("PRAGMA journal_mode = WAL")
            self.connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
            self.connection.execute(
                f"PRAGMA synchronous = {_PAID_SYNC if self.is_paid else 'NORMAL'}"
            )
            if self.path is not None:
                self.connection.execute("PRAGMA user_version")  # a read makes the journal
                self._files = whereabouts.OpenFiles(self.path)

    def mishap(self) -> str | None:
        """How the database has left its place, if it has. Writes still land, for `rescue`."""
        if self._mishap is None and self._files is not None:
            self._mishap = self._files.change()
        return self._mishap

    def rescue(self) -> tuple[Path | None, str]:
        """After a mishap: where the answers are now, and what the user can do."""
        assert self.path and self._files
        if self._files.is_in_place and self._merge_journal():
            return self.path, "Leave the files beside a database alone while its crawl runs."
        requests = 1
        with suppress(sqlite3.Error, TypeError):  # what overwrote it may have no totals
            requests = self._requests_sent()
        copy = whereabouts.save_copy(self.connection, self.path)
        whereabouts.leave_note(self.path, requests, copy)
        failure = "" if copy else "No copy of it could be saved. "
        return copy, failure + whereabouts.way_on(self.path, copy)

    def _merge_journal(self) -> bool:
        with suppress(sqlite3.Error):
            return self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0
        return False

    def write(self, sql: str, parameters: Sequence[Any] = ()) -> sqlite3.Cursor:
        try:
            self._open_transaction()
            return self.connection.execute(sql, parameters)
        except sqlite3.Error as error:
            raise self._fail(error) from None

    def write_many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        try:
            self._open_transaction()
            self.connection.executemany(sql, rows)
        except sqlite3.Error as error:
            raise self._fail(error) from None

    def begin(self) -> None:
        """Until the next commit, reads need not each take and drop the file's lock."""
        try:
            if not self.connection.in_transaction:
                self.connection.execute("BEGIN IMMEDIATE")
        except sqlite3.Error as error:
            raise self._fail(error) from None

    async def secure(self) -> None:
        """Return once what was written is on disk, if it has been paid for."""
        if self.is_paid and self._due is not None:
            await self._committed.wait()
        if self._failure is not None:
            raise self._failure

    def expect(self, answers: int) -> None:
        """While any are on their way, a commit waits a moment, so that they can share it."""
        self._expected = answers
        if self.is_paid and not answers and isinstance(self._due, asyncio.TimerHandle):
            self._due.cancel()
            self._due = asyncio.get_running_loop().call_soon(self._commit_when_due)

    def commit(self) -> None:
        if self._due is not None:
            self._due.cancel()
            self._due = None
            self._committed.set()  # those who wait run after this call, and see its failure
            self._committed.clear()
        if self._failure is not None:
            raise self._failure
        try:
            self.connection.commit()
        except sqlite3.Error as error:
            raise self._fail(error) from None

    def close(self) -> None:
        with self._resources:
            if self._failure is None:
                self.commit()
            if self._files and self.mishap() and not self._files.is_in_place:
                if self._merge_journal():  # into the file itself, wherever it has gone
                    self._files.remove_journals()
                return
            # At rest it is one plain file, which can be copied, or read from a read-only folder.
            with suppress(sqlite3.Error):
                self.connection.execute("PRAGMA busy_timeout = 200")
                self.connection.execute("PRAGMA journal_mode = DELETE")

    def _open_transaction(self) -> None:
        if self._failure is not None:
            raise self._failure
        if self._due is not None:
            return
        self.begin()
        loop = asyncio.get_running_loop()
        if not self.is_paid:
            self._due = loop.call_later(_UNPAID_DELAY, self._commit_when_due)
        elif self._expected:
            patience = min(max(self._commit_seconds, _PATIENCE[0]), _PATIENCE[1])
            self._due = loop.call_later(patience, self._commit_when_due)
        else:
            self._due = loop.call_soon(self._commit_when_due)

    def _commit_when_due(self) -> None:
        loop = asyncio.get_running_loop()
        began = loop.time()
        with suppress(Exception):  # kept in `_failure`, which the next write raises
            self.commit()
        self._commit_seconds = loop.time() - began

    def _fail(self, error: sqlite3.Error) -> BaseException:
        """After one lost write, no later one may land: the record would have a hole."""
        self._failure = explanation(error, self.path)
        with suppress(sqlite3.Error):
            self.connection.rollback()
        return self._failure


def _migrate(connection: sqlite3.Connection, selections: Iterable[Sequence[Any]] = ()) -> None:
    from .schema import migrate  # sqlite-utils is slow to import, and most runs need none

    migrate(connection, selections)


@cache
def _empty_tables() -> sqlite3.Connection:
    """Copying them is many times quicker than migrating, which tells over many short crawls."""
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    atexit.register(connection.close)
    _migrate(connection)
    return connection
