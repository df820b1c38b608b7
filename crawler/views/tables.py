"""The tables that can be exported, as typed columns and a stream of rows."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from ...adapters.contract import InputError, Kind
from ...state.attributes import attribute_sql, attribute_types
from ...state.checkpoints import StoredCheckpoints
from ...state.file import reading
from .document import ResultDocument

Row = tuple[Any, ...]

RESULT_TABLES = ("ccdh", "at_least", "tail", "top")

_EDGES = """
    SELECT source, target FROM edges
    UNION ALL SELECT id, target FROM draws WHERE target IS NOT NULL
"""

# An account is known from its profile, from asking for one of its lists, or from both.
_ACCOUNTS = """
    SELECT side, id, max(name) AS name,
        coalesce(max(profiled), max(live)) AS present,
        max(hidden) AS hidden,
        coalesce(max(in_degree), max(in_total)) AS in_degree,
        coalesce(max(out_degree), max(out_total)) AS out_degree,
        max(exact) AS exact, max(in_frame) AS in_frame
    FROM (
        SELECT side, id, name, present AS profiled, NULL AS live, nullif(hidden, 0) AS hidden,
            in_degree, out_degree, NULL AS in_total, NULL AS out_total, exact, in_frame
        FROM accounts
        UNION ALL
        SELECT CASE direction WHEN 'in' THEN :target_side ELSE 'account' END, account,
            NULL, NULL, status != 'absent',
            CASE status WHEN 'hidden' THEN 1 WHEN 'ok' THEN 0 END, NULL, NULL,
            CASE direction WHEN 'in' THEN total END, CASE direction WHEN 'out' THEN total END,
            NULL, NULL
        FROM pages WHERE position = 0 AND status IN ('ok', 'hidden', 'absent')
    ) GROUP BY side, id
"""


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, type]  # str, int, float or bool; any value may be None
    rows: Iterable[Row]
    batches: Iterable[Sequence[Any]] | None = None  # the same rows, as NumPy arrays by column


def estimate_table(result: ResultDocument, name: str) -> Table:
    if name == "ccdh":
        columns = {"degree": int, "count": float, "low": float, "high": float}
        return Table(columns, [(at.degree, at.count, at.low, at.high) for at in result.ccdh])
    if name == "at_least":
        figures = ("count", "low", "high", "share", "share_low", "share_high")
        columns = {"degree": int, **dict.fromkeys(figures, float)}
        return Table(columns, list(map(attrgetter(*columns), result.at_least)))
    if name == "tail":
        columns = {"from_degree": int, "estimate": float, "low": float, "high": float}
        return Table(columns, list(map(attrgetter(*columns), result.tail)))
    if name == "top":
        hubs = enumerate(result.top, 1)
        return Table(
            {"rank": int, "id": str, "name": str, "degree": int, "exact": bool, "in_frame": bool},
            [(rank, hub.id, hub.name, hub.degree, hub.exact, hub.in_frame) for rank, hub in hubs],
        )
    known = ", ".join(RESULT_TABLES)
    raise InputError(f"there is no table {name!r}. Choose {known}, sample, accounts or edges.")


class SeenTables:
    """What a crawl had seen at one moment. SQLite sorts it in temporary files, not in memory."""

    def __init__(self, connection: sqlite3.Connection, kind: Kind) -> None:
        self._connection = connection
        self.kind = kind
        self.target_side = "group" if kind is Kind.BIPARTITE else "account"
        degrees = ("degree",) if kind is Kind.UNDIRECTED else ("in_degree", "out_degree")
        self._account_columns = {
            **dict.fromkeys(("side", "id", "name"), str),
            **dict.fromkeys(("present", "hidden"), bool),
            **dict.fromkeys(degrees, int),
            **dict.fromkeys(("exact", "in_frame"), bool),
        }

    def table(self, name: str) -> Table:
        return self.edges() if name == "edges" else self.accounts()

    def edges(self) -> Table:
        ends = "source, target"
        if self.kind is Kind.UNDIRECTED:
            ends = "min(source, target), max(source, target)"
        query = f"SELECT {ends} FROM ({_EDGES}) GROUP BY 1, 2 ORDER BY 1, 2"
        return Table({"source": str, "target": str}, self._connection.execute(query))

    def has_named_ends(self) -> bool:
        """Whether any edge has an ID that is not all digits."""
        odd = "source || target GLOB '*[^0-9]*' OR '' IN (source, target)"
        query = f"SELECT 1 FROM ({_EDGES}) WHERE {odd} LIMIT 1"
        return self._connection.execute(query).fetchone() is not None

    def ambiguous_names(self) -> set[str]:
        """Those that two accounts have, or that are another account's ID."""
        query = f"""
            SELECT name FROM accounts WHERE name != '' GROUP BY name HAVING count(*) > 1
            UNION SELECT name FROM accounts WHERE name != id AND name IN (
                SELECT source FROM ({_EDGES}) UNION SELECT target FROM ({_EDGES}))
        """
        return {name for (name,) in self._connection.execute(query)}

    def accounts(self) -> Table:
        return self._accounts_from(f"({_ACCOUNTS})")

    def ends(self) -> Table:
        """The accounts at the ends of `edges`, most of which were never asked about."""
        return self._accounts_from(
            f"""(SELECT 'account' AS side, source AS id FROM ({_EDGES})
                UNION SELECT :target_side, target FROM ({_EDGES}))
            LEFT JOIN ({_ACCOUNTS}) USING (side, id)"""
        )

    def _accounts_from(self, source: str) -> Table:
        columns = self._account_columns
        names = ["out_degree" if name == "degree" else name for name in columns]
        if attributes := attribute_types(self._connection):
            columns = {**columns, **attributes}
            names += map(attribute_sql, attributes)
            source += " LEFT JOIN (SELECT side, id, attributes FROM accounts) USING (side, id)"
        listed = ", ".join(names)
        rows = self._connection.execute(
            f"SELECT {listed} FROM {source} ORDER BY side, id", {"target_side": self.target_side}
        )
        return Table(columns, (_typed(row, columns.values()) for row in rows))


@contextmanager
def open_seen(db: Path) -> Iterator[SeenTables]:
    with reading(db) as connection:
        connection.text_factory = lambda data: data.decode(errors="replace")
        connection.execute("BEGIN")
        estimate = StoredCheckpoints(connection).get("estimate")
        if estimate is None:
            raise InputError(f"{db} holds no crawl yet. `netcensus run JOB` starts one.")
        yield SeenTables(connection, Kind(estimate["kind"]))


def _typed(row: Row, types: Iterable[type]) -> Row:
    return tuple(
        None if value is None else kind(value) for value, kind in zip(row, types, strict=True)
    )
