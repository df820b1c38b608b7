"""Where a crawl stands: which job it is, its rounds, and its latest estimate."""

import json
import sqlite3
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from .file import stored_json

if TYPE_CHECKING:
    from .store import Store


class Round(NamedTuple):
    plan: Mapping[str, Any]
    finished: bool
    requests_so_far: int
    records_so_far: int


class StoredCheckpoints:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, key: str) -> Any | None:
        row = self._connection.execute("SELECT value FROM crawl WHERE key = ?", (key,)).fetchone()
        return row and stored_json(row[0])

    def rounds(self) -> list[Round]:
        """In order. Only the last can be unfinished."""
        rows = self._connection.execute(
            "SELECT plan, finished_at, requests_so_far, records_so_far FROM rounds ORDER BY number"
        )
        return [
            Round(stored_json(plan), finished_at is not None, requests or 0, records or 0)
            for plan, finished_at, requests, records in rows
        ]


class Checkpoints(StoredCheckpoints):
    def __init__(self, store: "Store") -> None:
        super().__init__(store.connection)
        self._store = store

    def put(self, **values: Any) -> None:
        """A dataclass is stored as a mapping of its fields."""
        self._store.write_many(
            "INSERT OR REPLACE INTO crawl VALUES (?, ?)",
            [(key, json.dumps(value, default=vars)) for key, value in values.items()],
        )

    def begin_round(self, plan: Mapping[str, Any]) -> None:
        self._store.write("INSERT INTO rounds (plan) VALUES (?)", (json.dumps(plan),))

    def replay_round(self) -> None:
        self._store.begin()

    def finish_round(self, now: float) -> None:
        self._store.write(
            "UPDATE rounds SET (finished_at, requests_so_far, records_so_far) = "
            "(SELECT ?, requests, records FROM spent) WHERE finished_at IS NULL",
            (now,),
        )

    def start_over(self) -> None:
        """For a file in which no request has had an answer. What was spent stays spent."""
        for table in ("crawl", "rounds", "draws"):
            self._store.write(f"DELETE FROM {table}")
