"""The answers that a crawl has bought."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..adapters.contract import (
    Account,
    Cluster,
    Draw,
    Drawn,
    Page,
    PageKey,
    Selection,
    Side,
    Status,
    Subject,
)
from . import selections
from .attributes import NOTE, AttributeEncoder, attribute_types
from .checkpoints import Checkpoints, StoredCheckpoints
from .file import as_stored, damage, stored_format, stored_json

if TYPE_CHECKING:
    from .store import Store

_STATUSES = {status.value: status for status in Status}  # quicker than calling the enum
_ABSENT = (None,) * 7
_new: Any = tuple.__new__  # twice as quick as a named tuple's own, for what a resume reads
_decode = json.JSONDecoder().raw_decode
_compact = json.JSONEncoder(separators=(",", ":")).encode
# Methods have seen the first answer, so it stands. A later one only adds attributes that it lacks.
_PUT_ACCOUNT = """
    INSERT INTO accounts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (side, id) DO UPDATE
    SET attributes = json_patch(excluded.attributes, coalesce(attributes, '{}'))
    WHERE present AND excluded.attributes != coalesce(attributes, '')
"""


class StoredAnswers:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def accounts(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        columns = "id, present, name, in_degree, out_degree, hidden, exact, in_frame"
        return {
            key: _new(Account, (key, name, ins, outs, hidden == 1, exact == 1, framed == 1, None))
            if live
            else None
            for key, live, name, ins, outs, hidden, exact, framed in self._by_id(
                f"SELECT {columns} FROM accounts", side, ids
            )
        }

    def profiles(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        found = self.accounts(side, ids)
        if stored_format(self._connection) > 1:
            for key, text in self._by_id("SELECT id, attributes FROM accounts", side, ids):
                if text and (account := found.get(key)):
                    found[key] = account._replace(attributes=stored_json(text))
        return found

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        if not self._connection.execute("SELECT 1 FROM outsiders LIMIT 1").fetchone():
            return set()
        return {key for (key,) in self._by_id("SELECT id FROM outsiders", side, ids)}

    def cluster(self, side: Side, cluster: Cluster) -> tuple[str, ...] | None:
        if stored_format(self._connection) == 1:
            return None
        row = self._connection.execute(
            "SELECT ids FROM clusters WHERE side = ? AND cluster = ?", (side, cluster.id)
        ).fetchone()
        with as_stored():
            return row and tuple(json.loads(row[0]))

    def memberships(self, side: Side, ids: Sequence[str]) -> dict[str, bool]:
        if stored_format(self._connection) == 1:
            return {}
        rows = self._by_id("SELECT id, in_frame FROM memberships", side, ids)
        return {key: in_frame == 1 for key, in_frame in rows}

    def note(self, key: str) -> Any | None:
        row = self._connection.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return row and stored_json(row[0])

    def _by_id(self, select: str, side: Side, ids: Sequence[str]) -> Iterator[Any]:
        ids = sorted(ids)  # so that a table larger than the cache is read only once
        for start in range(0, len(ids), 900):  # older SQLite takes 999 parameters
            chunk = ids[start : start + 900]
            yield from self._connection.execute(
                f"{select} WHERE side = ? AND id IN ({','.join('?' * len(chunk))})", (side, *chunk)
            )

    def page(self, key: PageKey) -> Page | None:
        row = self._connection.execute(
            "SELECT status, ids, next, total FROM pages "
            "WHERE account = ? AND direction = ? AND position = ? AND reading = ?",
            key,
        ).fetchone()
        try:
            return row and Page(_STATUSES[row[0]], tuple(_decode(row[1])[0]), row[2], row[3])
        except (KeyError, TypeError, ValueError):
            raise damage("a stored page cannot be read") from None

    def holds_end(self, key: PageKey) -> bool:
        """Whether this page's reading of its list went on to the end."""
        rows = self._connection.execute(
            "SELECT 1 FROM pages WHERE account = ? AND direction = ? AND position >= ? "
            "AND reading = ? AND next IS NULL AND status NOT IN ('stale', 'failed')",
            key,
        )
        return bool(rows.fetchall())

    def draws(self, draws: Sequence[Draw]) -> dict[Draw, Drawn]:
        numbers: defaultdict[str, set[int]] = defaultdict(set)
        for purpose, number in draws:
            numbers[purpose].add(number)
        return {
            _new(Draw, (purpose, number)): _new(Drawn, (_STATUSES[status], account, target))
            for purpose, wanted in numbers.items()
            for number, status, account, target in self._connection.execute(
                "SELECT number, status, id, target FROM draws "
                "WHERE purpose = ? AND number BETWEEN ? AND ?",
                (purpose, min(wanted), max(wanted)),
            )
            if number in wanted
        }


class StoredJournal(StoredAnswers):
    def __init__(self, store: "Store") -> None:
        super().__init__(store.connection)
        self._store = store

    def put_accounts(self, side: Side, accounts: Mapping[str, Account | None]) -> None:
        has_attributes = any(account and account.attributes for account in accounts.values())
        types = attribute_types(self._connection) if has_attributes else {}
        encoder = AttributeEncoder(types)
        rows = [
            (side.value, key, 1, _storable(each.name), *each[2:-1], encoder.encode(each.attributes))
            if each
            else (side.value, key, 0, *_ABSENT)
            for key, each in accounts.items()
        ]
        if encoder.types != types:
            self.put_note(NOTE, encoder.note())
        self._store.write_many(_PUT_ACCOUNT, rows)

    def put_outsiders(self, side: Side, ids: Collection[str]) -> None:
        rows = ((side.value, key) for key in ids)
        self._store.write_many("INSERT OR IGNORE INTO outsiders VALUES (?, ?)", rows)

    def put_page(self, key: PageKey, page: Page) -> None:
        self._store.write(
            "INSERT OR IGNORE INTO pages VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (*key, page.status, page.next, page.total, _compact(page.ids)),
        )

    def put_draws(self, draws: Mapping[Draw, Drawn]) -> None:
        self._store.write_many(
            "INSERT OR IGNORE INTO draws VALUES (?, ?, ?, ?, ?)",
            ((*draw, drawn.status.value, drawn.id, drawn.target) for draw, drawn in draws.items()),
        )

    def put_cluster(self, side: Side, cluster: Cluster, ids: Sequence[str]) -> None:
        row = side.value, cluster.id, _compact(ids)
        self._store.write("INSERT OR IGNORE INTO clusters VALUES (?, ?, ?)", row)

    def put_membership(self, side: Side, account_id: str, in_frame: bool) -> None:
        row = side.value, account_id, in_frame
        self._store.write("INSERT OR IGNORE INTO memberships VALUES (?, ?, ?)", row)

    def put_selection(self, round_number: int, step: str, selection: Selection) -> None:
        self._store.write(
            selections.INSERT, selections.selection_row(round_number, step, selection)
        )

    def round_number(self) -> int:
        return StoredCheckpoints(self._connection).latest_round()

    def retract(self, subjects: Sequence[Subject], since_round: int) -> None:
        write_many = self._store.write_many
        for topic, ids, pages, draws in subjects:
            write_many(
                "DELETE FROM accounts WHERE side = ? AND id = ? "
                "AND coalesce(name, in_degree, out_degree) IS NULL",
                ((topic, key) for key in ids),
            )
            write_many(
                "DELETE FROM pages WHERE account = ? AND direction = ? AND position = ? "
                "AND reading = ? AND status != 'ok'",
                pages,
            )
            write_many("DELETE FROM draws WHERE purpose = ? AND number = ?", draws)
        Checkpoints(self._store).reopen_round(since_round)

    def put_note(self, key: str, value: Any) -> None:
        self._store.write("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, json.dumps(value)))


def _storable(name: str | None) -> str | None:
    """JSON can carry half an emoji, which UTF-8 cannot."""
    return name if name is None or name.isascii() else name.encode(errors="replace").decode()
