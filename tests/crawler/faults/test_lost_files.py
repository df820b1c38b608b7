"""A database that leaves its place, an output aimed at an input, and streams that take nothing."""

import json
import os
import shutil
import signal
from functools import partial

import pytest

import netcensus
from netcensus.crawler.engine.status import read_status
from support.commands import run_command, running
from support.confinement import needs_linux
from support.crawls import crawl, findings
from support.daemons import daemon, eventually, write_job
from support.faults import EDGES, answering_only, job_for, repeats, saved
from support.graphs import write_edges
from support.server import serve

FIXED = {"name": "two-stage", "lists": 30, "lookups": 10}


def delete(db):
    db.unlink()


def delete_with_journals(db):
    for path in db.parent.glob(f"{db.name}*"):
        path.unlink()


def move(db):
    db.rename(db.with_name("moved.db"))


def replace(db):
    db.with_name("empty").touch()
    db.with_name("empty").replace(db)


def delete_folder(db):
    shutil.rmtree(db.parent)


def at_request(server, number, action):
    server.intercept = lambda request: action() if len(server.log) == number else None


@pytest.fixture
def server():
    with serve(EDGES, batch_size=5) as server:
        yield server


@pytest.mark.parametrize("mishap", [delete, delete_with_journals, move, replace, delete_folder])
def test_spending_stops_and_the_answers_are_rescued(server, tmp_path, mishap):
    job, db = job_for(server, FIXED, concurrency=1), tmp_path / "crawls" / "job.db"
    unbroken = crawl(job)
    server.log.clear()
    db.parent.mkdir()
    at_request(server, 20, partial(mishap, db))
    result = crawl(job, db)
    assert (result.status, server.count()) == ("blocked", 20)
    assert f"{db} was " in result.message and f"saved in {result.database}" in result.message
    if db.parent.exists():
        with pytest.raises(netcensus.Blocked, match="would spend the budget again"):
            netcensus.run(job, db=db)
    db.parent.mkdir(exist_ok=True)
    shutil.move(result.database, db)
    assert findings(crawl(job, db)) == findings(unbroken)
    assert (server.count(), repeats(server)) == (unbroken.spent.requests, 0)


def test_a_deleted_journal_loses_nothing(server, tmp_path):
    job, db = job_for(server, FIXED, concurrency=1), tmp_path / "job.db"
    at_request(server, 20, (tmp_path / "job.db-wal").unlink)
    assert "job.db-wal was deleted" in crawl(job, db).message
    assert read_status(db).spent.requests == server.count() == 20
    assert (crawl(job, db).status, repeats(server)) == ("done", 0)


def test_the_command_says_why_and_how_to_start_afresh(server, tmp_path):
    job = saved(job_for(server, FIXED, concurrency=1), tmp_path)
    at_request(server, 20, (tmp_path / "job.db").unlink)
    said = run_command("run", job, status=3).stderr
    assert "job.db was deleted or moved" in said and "Nothing is lost" not in said
    assert f"To start afresh, delete {tmp_path / 'job.db-missing'}" in said
    (tmp_path / "job.db-missing").unlink()
    assert netcensus.run(job).spent.requests == server.count() - 20


@pytest.mark.parametrize(("is_running", "every"), [(True, None), (False, "7d")])
def test_the_daemon_does_not_buy_a_moved_database_again(server, tmp_path, is_running, every):
    write_job(tmp_path, "job", **job_for(server, FIXED, concurrency=1), every=every)
    moved = tmp_path / "moved"
    with daemon(tmp_path) as first:
        with answering_only(server, 19 if is_running else 1000):
            eventually(lambda: server.count() >= 20 if is_running else first.events("job", "done"))
            (db,) = tmp_path.glob("*.db")
            db.rename(moved)
        assert f"{db} was deleted" in first.told("job", "blocked")["message"]
        first.end(signal.SIGTERM)
    sent = server.count()
    assert read_status(moved).spent.requests == sent
    with daemon(tmp_path) as second:
        assert "would spend the budget again" in second.told("job", "blocked")["message"]
        assert server.count() == sent
        moved.rename(db)
        assert second.told("job", "done")["requests"] == server.count()
    assert repeats(server) == 0


@pytest.fixture
def mock_job(tmp_path):
    write_edges(tmp_path / "g.csv", EDGES)
    (tmp_path / "people.csv").write_text("id,posts\n1,5\n")
    source = {"adapter": "mock", "graph": "g.csv", "kind": "directed", "attributes": "people.csv"}
    return saved({"source": source, "method": FIXED, "budget": {"requests": 50}}, tmp_path)


def test_no_output_replaces_a_file_that_the_job_reads(mock_job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    result = netcensus.run(mock_job, db=tmp_path / "elsewhere" / "other.db")
    (tmp_path / "result.json").write_text(result.to_json())
    (tmp_path / "page.html").symlink_to("g.csv")
    (tmp_path / "new.db-journal").symlink_to("people.csv")
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    for command, words in [
        ("export elsewhere/other.db ccdh -o g.csv", "is made from"),
        ("export result.json top -o people.csv", "is made from"),
        ("report elsewhere/other.db -o page.html", "by another name"),
        ("run job.yaml --db new.db", "would overwrite"),
    ]:
        assert words in run_command(*command.split(), status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before
    (tmp_path / "old.csv").write_text("an earlier export")
    run_command("export", result.database, "top", "-o", "old.csv")


def _close_standard_error():
    os.close(2)


def _leave_standard_error_unread():
    reader, writer = os.pipe()
    os.dup2(writer, 2)
    os.close(reader)


@needs_linux
@pytest.mark.parametrize("confine", [None, _close_standard_error, _leave_standard_error_unread])
def test_a_crawl_goes_on_without_standard_error(mock_job, tmp_path, confine):
    saved(json.loads(mock_job.read_text()) | {"every": "7d"}, tmp_path)  # it draws a remark
    (out := tmp_path / "out").touch()
    with running("run", mock_job, "--json", outputs=(out, "/dev/full"), confine=confine) as process:
        process.join(120)
    assert (process.exitcode, json.loads(out.read_text())["status"]) == (0, "done")
    assert read_status(tmp_path / "job.db").status == "done"
