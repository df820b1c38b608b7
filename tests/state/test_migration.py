"""A migration happens whole or not at all."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import netcensus
from netcensus.state.store import Store
from support.crawls import findings
from support.faults import execute

FORMAT_1 = Path(__file__).parent / "format_1"

# With a cache of one page, the half-made tables reach the file before the kill.
KILLED = """
import os, signal, sys
import netcensus
from netcensus.state import schema

migrate = schema.migrate

def until_killed(connection, selections):
    def rows():
        yield from selections[:-1]
        os.kill(os.getpid(), signal.SIGKILL)

    connection.execute("PRAGMA cache_size = 1")
    migrate(connection, rows())

schema.migrate = until_killed
netcensus.run(sys.argv[1], budget=160)
"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "copy")


def columns(db):
    tables = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    return {
        name: [row[1] for row in execute(db, f"PRAGMA table_info({name})")]
        for (name,) in execute(db, tables)
    }


def test_a_kill_in_the_middle_loses_nothing(folder):
    job, db = folder / "finished.yaml", folder / "finished.db"
    before = db.read_bytes()
    unbroken = netcensus.run(job, db=shutil.copy(db, folder / "unbroken.db"), budget=160)
    assert subprocess.run([sys.executable, "-c", KILLED, job]).returncode == -signal.SIGKILL
    assert db.read_bytes() != before
    assert execute(db, "PRAGMA user_version") == [(1,)]
    assert findings(netcensus.run(job, budget=160)) == findings(unbroken)


def test_a_migrated_file_has_the_tables_of_a_new_one(folder):
    netcensus.run(folder / "finished.yaml")
    Store(folder / "new.db").close()
    assert columns(folder / "finished.db") == columns(folder / "new.db")
    assert execute(folder / "finished.db", "PRAGMA user_version") == [(2,)]


def test_another_job_is_refused_before_the_file_is_migrated(folder):
    before = (folder / "finished.db").read_bytes()
    with pytest.raises(netcensus.InputError, match="another job"):
        netcensus.run(folder / "finished.yaml", seed=5)
    assert (folder / "finished.db").read_bytes() == before
