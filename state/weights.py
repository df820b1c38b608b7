"""The stored weighted sample, and the profiles that it is made from."""

import hashlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..adapters.contract import Side
from .attributes import attribute_sql
from .file import stored_format

if TYPE_CHECKING:
    from .store import Store

_DIGEST = "estimate.sha256"  # of the result that the sample belongs to

# A degree that no profile tells may have come with the first page of its list.
_DEGREE = """coalesce({0}_degree, (SELECT max(total) FROM pages
    WHERE account = wanted.value AND direction = '{0}' AND position = 0))"""


def has_current_weights(connection: sqlite3.Connection) -> bool:
    """Whether the stored sample is the one behind the stored result."""
    if stored_format(connection) == 1:
        return False
    row = connection.execute("SELECT data FROM weights WHERE part = ?", (_DIGEST,)).fetchone()
    return row == (_digest(connection),)


def read_weights(connection: sqlite3.Connection) -> dict[str, bytes]:
    """Empty where the method keeps no weighted sample."""
    return dict(connection.execute("SELECT part, data FROM weights WHERE part != ?", (_DIGEST,)))


def put_weights(store: "Store", parts: Mapping[str, bytes]) -> None:
    store.write("DELETE FROM weights")
    rows = [*parts.items(), (_DIGEST, _digest(store.connection))]
    store.write_many("INSERT INTO weights VALUES (?, ?)", rows)


def _digest(connection: sqlite3.Connection) -> bytes:
    query = "SELECT CAST(value AS BLOB) FROM crawl WHERE key = 'estimate'"
    (estimate,) = connection.execute(query).fetchone() or (b"",)
    return hashlib.sha256(estimate).digest()


def profile_rows(
    connection: sqlite3.Connection, side: Side, ids: Sequence[str], columns: Sequence[str]
) -> list[tuple[Any, ...]]:
    """For each ID in order. A column is `name`, a degree or an attribute."""
    ins, outs = _DEGREE.format("in"), _DEGREE.format("out")
    own = {"name": "name", "in_degree": ins, "out_degree": outs}
    return connection.execute(
        f"SELECT {', '.join(own.get(name) or attribute_sql(name) for name in columns)} "
        "FROM json_each(:ids) AS wanted "
        "LEFT JOIN accounts ON side = :side AND accounts.id = wanted.value",
        {"ids": json.dumps(ids), "side": side.value},
    ).fetchall()
