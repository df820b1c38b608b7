"""A finished crawl with answers that a test has chosen."""

import json
import sqlite3
from contextlib import closing


def refill(db, kind="directed", edges=(), accounts=(), pages=()):
    """The crawl, with other answers."""
    listed = [(source, "out", at, "ok", None, [to]) for at, (source, to) in enumerate(edges)]
    with closing(sqlite3.connect(db)) as connection, connection:
        for table in ("accounts", "pages", "draws"):
            connection.execute(f"DELETE FROM {table}")
        connection.executemany("INSERT INTO accounts VALUES (?,?,?,?,?,?,?,?,?,NULL)", accounts)
        connection.executemany(
            "INSERT INTO pages VALUES (?, ?, ?, 0, ?, NULL, ?, ?)",
            [(*page[:-1], json.dumps(page[-1])) for page in (*listed, *pages)],
        )
        connection.execute(
            "UPDATE crawl SET value = json_set(value, '$.kind', ?) WHERE key = 'estimate'", (kind,)
        )
