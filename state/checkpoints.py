"""Where a crawl stands: which job it is, its rounds, and its latest estimate."""

import json
import sqlite3
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ..adapters.contract import Selection
from .file import damage, stored_format, stored_json
from .selections import INSERT, read_selections, selection_row

if TYPE_CHECKING:
    from .store import Store


class Round(NamedTuple):
    number: int
    plan: Mapping[str, Any]
    capabilities: Any  # of the source when the round was planned, as JSON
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
            f"SELECT number, plan, {'NULL' if self.is_format_1() else 'capabilities'}, "
            "finished_at, requests_so_far, records_so_far FROM rounds ORDER BY number"
        )
        found, capabilities = [], self.get("capabilities")
        for number, text, changed, finished_at, requests, records in rows:
            capabilities = stored_json(changed) if changed else capabilities
            if not isinstance(plan := stored_json(text), dict):
                raise damage("the stored plan of a round has the wrong fields")
            finished = finished_at is not None
            found.append(Round(number, plan, capabilities, finished, requests or 0, records or 0))
        return found

    def latest_round(self) -> int:
        return self._connection.execute("SELECT max(number) FROM rounds").fetchone()[0] or 0

    def selections(self, round_number: int) -> dict[str, Selection]:
        return read_selections(self._connection, round_number)

    def is_format_1(self) -> bool:
        return stored_format(self._connection) == 1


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

    def begin_round(
        self, plan: Mapping[str, Any], capabilities: Any | None, selected: Mapping[str, Selection]
    ) -> None:
        """`capabilities` is None where they are those of the round before."""
        number = self._store.write(
            "INSERT INTO rounds (plan, capabilities) VALUES (?, ?)",
            (json.dumps(plan), capabilities and json.dumps(capabilities)),
        ).lastrowid
        rows = (selection_row(number or 0, *each) for each in selected.items())
        self._store.write_many(INSERT, rows)

    def replay_round(self) -> None:
        self._store.begin()

    def finish_round(self, now: float) -> None:
        self._store.write(
            "UPDATE rounds SET (finished_at, requests_so_far, records_so_far) = "
            "(SELECT ?, requests, records FROM spent) WHERE finished_at IS NULL",
            (now,),
        )

    def reopen_round(self, number: int) -> None:
        """Its plan stays. What it chose, and every later round, rested on answers now gone."""
        self._store.write("DELETE FROM rounds WHERE number > ?", (number,))
        self._store.write("DELETE FROM selections WHERE round >= ?", (number,))
        self._store.write("UPDATE rounds SET finished_at = NULL WHERE number = ?", (number,))

    def start_over(self) -> None:
        """For a file in which no request has had an answer. What was spent stays spent."""
        for table in ("crawl", "rounds", "selections", "draws", "clusters"):
            self._store.write(f"DELETE FROM {table}")
