"""The tables. They change only by a new migration at the end: see docs/database.md."""

import sqlite3

from sqlite_utils import Database, Migrations

from .file import APPLICATION_ID

migrations = Migrations("netcensus")

_FORMAT_1 = (
    "CREATE TABLE crawl (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE rounds (
        number INTEGER PRIMARY KEY,
        plan TEXT NOT NULL,
        finished_at REAL,
        requests_so_far INTEGER,
        records_so_far INTEGER
    )""",
    """CREATE TABLE accounts (
        side TEXT NOT NULL,
        id TEXT NOT NULL,
        present INTEGER NOT NULL,
        name TEXT,
        in_degree INTEGER,
        out_degree INTEGER,
        hidden INTEGER,
        exact INTEGER,
        in_frame INTEGER,
        PRIMARY KEY (side, id)
    ) WITHOUT ROWID""",
    """CREATE TABLE outsiders (
        side TEXT NOT NULL,
        id TEXT NOT NULL,
        PRIMARY KEY (side, id)
    ) WITHOUT ROWID""",
    """CREATE TABLE pages (
        account TEXT NOT NULL,
        direction TEXT NOT NULL,
        position INTEGER NOT NULL,
        reading INTEGER NOT NULL,
        status TEXT NOT NULL,
        next TEXT,
        total INTEGER,
        ids TEXT NOT NULL,
        PRIMARY KEY (account, direction, position, reading)
    )""",
    """CREATE TABLE draws (
        purpose TEXT NOT NULL,
        number INTEGER NOT NULL,
        status TEXT NOT NULL,
        id TEXT,
        target TEXT,
        PRIMARY KEY (purpose, number)
    ) WITHOUT ROWID""",
    """CREATE TABLE requests (
        ticket INTEGER PRIMARY KEY,
        endpoint TEXT NOT NULL,
        bucket TEXT,
        sent_at REAL NOT NULL,
        answered_at REAL,
        outcome TEXT,
        records INTEGER NOT NULL,
        money_nanos INTEGER NOT NULL
    )""",
    "CREATE INDEX requests_by_bucket ON requests (bucket, sent_at) WHERE bucket IS NOT NULL",
    # Running totals, so that `status` need not add up a million rows.
    """CREATE TABLE spent (
        requests INTEGER NOT NULL,
        records INTEGER NOT NULL,
        money_nanos INTEGER NOT NULL,
        answered INTEGER NOT NULL,
        failed INTEGER NOT NULL
    )""",
    "INSERT INTO spent VALUES (0, 0, 0, 0, 0)",
    """CREATE TRIGGER charged AFTER INSERT ON requests BEGIN
        UPDATE spent SET requests = requests + 1, records = records + new.records,
            money_nanos = money_nanos + new.money_nanos;
    END""",
    """CREATE TRIGGER settled AFTER UPDATE ON requests WHEN old.outcome IS NULL BEGIN
        UPDATE spent SET records = records + new.records - old.records,
            money_nanos = money_nanos + new.money_nanos - old.money_nanos,
            answered = answered + (new.outcome = 'ok'), failed = failed + (new.outcome != 'ok');
    END""",
    """CREATE TRIGGER refunded AFTER DELETE ON requests BEGIN
        UPDATE spent SET requests = requests - 1, records = records - old.records,
            money_nanos = money_nanos - old.money_nanos;
    END""",
    """CREATE VIEW edges AS SELECT DISTINCT
        CASE direction WHEN 'out' THEN account ELSE entry.value END AS source,
        CASE direction WHEN 'out' THEN entry.value ELSE account END AS target
    FROM pages, json_each(pages.ids) AS entry""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    "PRAGMA user_version = 1",
)


@migrations()
def format_1(db: Database) -> None:
    for statement in _FORMAT_1:
        db.execute(statement)


def migrate(connection: sqlite3.Connection) -> None:
    migrations.apply(Database(connection, execute_plugins=False))
