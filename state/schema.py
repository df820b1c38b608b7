"""The tables. They change only by a new migration at the end: see docs/database.md.

That page describes the tables that a user would query. These are the others.

- `outsiders`: IDs that the frame excludes.
- `memberships`: whether an account is in a frame that has to be asked, such as a relay.
- `clusters`: stretches of an index, each with its accounts' `ids` as a JSON array.
- `spent`: the totals of `requests`.
- `rounds`: each round's `plan`, the source's `capabilities` where they differ from the round
  before, and what had been spent when it finished.
- `selections`: what one step of a round chose, stored before it is bought. `units` is a JSON array,
  and `design` is what else the estimate needs to know of the choice. A unit's page is null for a
  list that is read from its start.
- `weights`: the weighted sample of a census at its last stop, in the form that
  crawler/questions/sample.py gives. It only saves time: if it is missing or out of date, `estimate`
  works it out again, which takes about as long as resuming.
- `crawl`: JSON values. They are `job` (what may not change), `inputs` (the paths of the job's
  files), `capabilities`, `opening` (spent before the first round), `idling` (the latest budget, and
  the number of rounds before it), `attributes` (those that every run has read, with their
  definitions), `reused` (the count and dates of copied answers), `state`, and the latest
  `estimate`. A fixture has `streams` in its seed's place.
- `notes`: JSON values that an adapter keeps, such as a rate limit's hold. `attributes` has the type
  of each attribute.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any

from sqlite_utils import Database, Migrations

from .file import APPLICATION_ID
from .selections import INSERT

migrations = Migrations("netcensus")

# sqlite-utils has no call for triggers, partial indexes or tables without a rowid.
_FORMAT_1_SQL = (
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
    """CREATE TABLE draws (
        purpose TEXT NOT NULL,
        number INTEGER NOT NULL,
        status TEXT NOT NULL,
        id TEXT,
        target TEXT,
        PRIMARY KEY (purpose, number)
    ) WITHOUT ROWID""",
    "CREATE INDEX requests_by_bucket ON requests (bucket, sent_at) WHERE bucket IS NOT NULL",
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
)


@migrations()
def format_1(db: Database) -> None:
    for name in ("crawl", "notes"):
        db.create_table(name, {"key": str, "value": str}, pk="key", not_null={"value"})
    so_far = {"requests_so_far": int, "records_so_far": int}
    db.create_table(
        "rounds",
        {"number": int, "plan": str, "finished_at": float, **so_far},
        pk="number",
        not_null={"plan"},
    )
    page = {"account": str, "direction": str, "position": int, "reading": int}
    db.create_table(
        "pages",
        {**page, "status": str, "next": str, "total": int, "ids": str},
        pk=tuple(page),
        not_null={*page, "status", "ids"},
    )
    cost, times = {"records": int, "money_nanos": int}, {"sent_at": float, "answered_at": float}
    db.create_table(
        "requests",
        {"ticket": int, "endpoint": str, "bucket": str, **times, "outcome": str, **cost},
        pk="ticket",
        not_null={"endpoint", "sent_at", *cost},
    )
    # Running totals, so that `status` need not add up a million rows.
    totals = {"requests": int, **cost, "answered": int, "failed": int}
    db.create_table("spent", totals, not_null=totals).insert(dict.fromkeys(totals, 0))
    for statement in _FORMAT_1_SQL:
        db.execute(statement)
    db.create_view(
        "edges",
        """SELECT DISTINCT
            CASE direction WHEN 'out' THEN account ELSE entry.value END AS source,
            CASE direction WHEN 'out' THEN entry.value ELSE account END AS target
        FROM pages, json_each(pages.ids) AS entry""",
    )
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


@migrations()
def format_2(db: Database) -> None:
    db.table("rounds").add_column("capabilities", str)
    db.execute(
        "UPDATE rounds SET capabilities = (SELECT value FROM crawl WHERE key = 'capabilities') "
        "WHERE number = 1"
    )
    db.table("accounts").add_column("attributes", str)
    columns = {"round": int, **dict.fromkeys(("step", "unit", "side", "units", "design"), str)}
    db.create_table("selections", columns, pk=("round", "step"), not_null=columns)
    db.create_view(
        "selected",
        """SELECT round, step, unit, side, json_extract(chosen.value, '$[0]') AS id,
            json_extract(chosen.value, '$[1]') AS chance, json_extract(chosen.value, '$[2]') AS page
        FROM selections, json_each(selections.units) AS chosen""",
    )
    columns = {"side": str, "cluster": str, "ids": str}
    db.create_table("clusters", columns, pk=("side", "cluster"), not_null=columns)
    columns = {"side": str, "id": str, "in_frame": int}
    db.create_table("memberships", columns, pk=("side", "id"), not_null=columns)
    columns = {"part": str, "data": bytes}
    db.create_table("weights", columns, pk="part", not_null=columns)
    db.execute("PRAGMA user_version = 2")


def migrate(connection: sqlite3.Connection, selections: Iterable[Sequence[Any]]) -> None:
    """In one transaction, so that a kill leaves the file in its old format."""
    db = Database(connection, execute_plugins=False)
    with db.atomic():
        migrations.apply(db)
        connection.executemany(INSERT, selections)
