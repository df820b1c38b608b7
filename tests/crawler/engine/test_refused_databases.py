"""A file that cannot be used is refused with its cure, and is left as it was."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

import netcensus
from netcensus.adapters.mock import MockAdapter
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.engine.status import read_status
from netcensus.crawler.job.model import Job
from netcensus.state.store import Store
from support.crawls import findings


@pytest.fixture
def db(job, tmp_path):
    netcensus.run(job, db=tmp_path / "crawl.db")
    return tmp_path / "crawl.db"


def refused(job, db, words):
    before = db.read_bytes()
    with pytest.raises(netcensus.InputError, match=words):
        netcensus.run(job, db=db)
    assert db.read_bytes() == before


def execute(db, sql):
    with closing(sqlite3.connect(db, isolation_level=None)) as connection:
        connection.execute(sql)


@pytest.mark.parametrize(
    ("block", "change", "words"),
    [
        (None, {"seed": 2}, "seed was 1 and is now 2"),
        ("method", {"name": "two-stage"}, r"method\.name was \"saddles\""),
        ("method", {"threshold": 5}, r"method\.threshold was left at its default"),
        ("source", {"kind": "undirected"}, r"source\.kind"),
        ("source", {"sample": {"id_range": [0, 99]}}, r"source\.sample"),
    ],
)
def test_another_job(job, db, block, change, words):
    (job[block] if block else job).update(change)
    refused(job, db, f"belongs to another job: {words}.*--db")


def test_a_graph_may_move_but_not_change(job, db, graph, tmp_path):
    moved = tmp_path / "moved.txt"
    moved.write_bytes(graph.read_bytes())
    job["source"]["graph"] = str(moved)
    assert netcensus.run(job, db=db).status == "done"
    moved.write_text("1 2\n")
    refused(job, db, r"source\.graph named a file with other content")


def cut_short(db):
    db.write_bytes(db.read_bytes()[: db.stat().st_size // 2])


def foreign(db):
    db.unlink()
    execute(db, "CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda db: db.write_text("a letter, not a database\n" * 9), "not a netcensus database"),
        (foreign, "another program's"),
        (lambda db: execute(db, "PRAGMA user_version = 99"), "newer netcensus.*Upgrade"),
        (cut_short, "damaged or cut short"),
        (lambda db: execute(db, "DROP TABLE crawl"), "damaged"),
    ],
)
def test_a_spoilt_file(job, db, spoil, words):
    spoil(db)
    refused(job, db, words)
    refused({"source": {"adapter": "replay", "recording": str(db)}}, db, words)
    with pytest.raises(netcensus.InputError, match=words):
        read_status(db)


def test_a_second_crawl(job, db):
    with closing(Store(db)):
        refused(job, db, "another crawl is using")
        assert read_status(db).ccdh


def test_a_replay_into_its_own_recording(db):
    refused({"source": {"adapter": "replay", "recording": str(db)}}, db, "the recording itself")


def test_a_place_where_no_file_can_be(job, tmp_path):
    for db, words in [(tmp_path, "it is a folder"), (tmp_path / "no" / "a.db", "no folder")]:
        with pytest.raises(netcensus.InputError, match=words):
            netcensus.run(job, db=db)
    with pytest.raises(netcensus.InputError, match="there is no database"):
        read_status(tmp_path / "missing.db")
    assert list(tmp_path.iterdir()) == []


def test_a_method_that_does_not_suit_makes_no_file(job, tmp_path):
    job["source"]["hide_degrees"], job["method"] = True, "two-stage"
    with pytest.raises(netcensus.InputError, match=r"needs lists.*Set method\.name to .*saddles"):
        netcensus.run(job, db=tmp_path / "crawl.db")
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_blocks_the_crawl_and_it_resumes(job, tmp_path):
    class Filling(MockAdapter):
        async def open(self, context):
            await super().open(context)
            context.notes._connection.execute("PRAGMA max_page_count = 30")

    loaded, db = Job.load(job), tmp_path / "crawl.db"
    result = asyncio.run(Crawl(loaded, db, adapter=Filling(loaded.source)).run())
    assert result.status == "blocked"
    assert "Make room on the disk" in result.message
    assert findings(netcensus.run(job, db=db)) == findings(netcensus.run(job))
