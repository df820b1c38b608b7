"""Every request that was sent, and what it cost."""

import sqlite3
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .store import Store

NANOS = 10**9  # money is counted in whole billionths, so that a cap is met exactly


class Totals(NamedTuple):
    requests: int
    records: int
    money_nanos: int
    answered: int
    failed: int


def read_totals(connection: sqlite3.Connection) -> Totals:
    return Totals(*connection.execute(f"SELECT {', '.join(Totals._fields)} FROM spent").fetchone())


def read_sent(
    connection: sqlite3.Connection, bucket: str, since: float
) -> list[tuple[float, float | None]]:
    return connection.execute(
        "SELECT sent_at, answered_at FROM requests WHERE bucket = ? AND sent_at >= ? "
        "ORDER BY sent_at",
        (bucket, since),
    ).fetchall()


def read_first_sent(connection: sqlite3.Connection) -> float | None:
    row = connection.execute("SELECT sent_at FROM requests ORDER BY ticket LIMIT 1").fetchone()
    return row and row[0]


def read_sending_times(connection: sqlite3.Connection) -> list[float]:
    """Of the first request and the last, if there are any."""
    last = connection.execute("SELECT sent_at FROM requests ORDER BY ticket DESC LIMIT 1")
    return [at for at in (read_first_sent(connection), *(last.fetchone() or ())) if at is not None]


class Ledger:
    def __init__(self, store: "Store") -> None:
        self._store = store
        self.is_paid = store.is_paid
        self._sent: set[int] = set()  # and not yet answered
        self.unsent = 0  # charges that wait for the next commit

    def totals(self) -> Totals:
        """Requests in flight count at their worst case."""
        return read_totals(self._store.connection)

    def write_off_unanswered(self) -> None:
        """What an earlier process left in flight stays charged: the service may have counted it."""
        totals = self.totals()
        if totals.requests > totals.answered + totals.failed:
            self._store.write("UPDATE requests SET outcome = 'lost' WHERE outcome IS NULL")

    def mishap(self) -> str | None:
        """Why nothing more should be bought for this database, if so."""
        return self._store.mishap()

    def charge(
        self, endpoint: str, bucket: str | None, now: float, records: int, money_nanos: int
    ) -> int:
        cursor = self._store.write(
            "INSERT INTO requests (endpoint, bucket, sent_at, records, money_nanos) "
            "VALUES (?, ?, ?, ?, ?)",
            (endpoint, bucket, now, records, money_nanos),
        )
        return cursor.lastrowid or 0

    async def secure(self, ticket: int) -> None:
        """Return once the request may be sent."""
        self.unsent += 1
        try:
            await self._store.secure()
        finally:
            self.unsent -= 1
        self._sent.add(ticket)
        self._store.expect(len(self._sent))

    def settle(self, ticket: int, now: float, outcome: str, records: int, money_nanos: int) -> None:
        self._land(ticket)
        self._store.write(
            "UPDATE requests SET answered_at = ?, outcome = ?, records = ?, money_nanos = ? "
            "WHERE ticket = ?",
            (now, outcome, records, money_nanos, ticket),
        )

    def refund(self, ticket: int) -> None:
        self._land(ticket)
        self._store.write("DELETE FROM requests WHERE ticket = ?", (ticket,))

    def sent(self, bucket: str, since: float) -> list[tuple[float, float | None]]:
        return read_sent(self._store.connection, bucket, since)

    def _land(self, ticket: int) -> None:
        self._sent.discard(ticket)
        self._store.expect(len(self._sent))
