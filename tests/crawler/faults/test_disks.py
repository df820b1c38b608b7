"""A full disk and a read-only folder, as the commands meet them."""

import json
import shutil
import sqlite3
from contextlib import closing, contextmanager

import pytest

import netcensus
from netcensus.crawler.engine.status import read_status
from support.commands import run_command
from support.confinement import disk_with_room_for, needs_linux, no_privileges
from support.crawls import findings
from support.faults import EDGES, execute, job_for, repeats, saved
from support.server import serve

pytestmark = needs_linux

FIXED = {"name": "saddles", "vertex_samples": 60, "edge_samples": 60}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    db = tmp_path_factory.mktemp("finished") / "job.db"
    with serve(EDGES, batch_size=5) as server:
        job = job_for(server, FIXED, 1000, concurrency=2)
        return job, db, netcensus.run(job, db=db)


def test_a_crawl_outlasts_a_disk_that_fills_again_and_again(finished, tmp_path):
    rooms = (2000, 30_000, 150_000, 400_000)  # it fills before, while and after tables are made
    with serve(EDGES, batch_size=5) as server:
        job = saved(job_for(server, FIXED, 1000, concurrency=2), tmp_path)
        for room in rooms:
            said = run_command("run", job, status=3, confine=disk_with_room_for(room)).stderr
            assert "Make room on the disk" in said
        shown = run_command("status", job, "--json", confine=disk_with_room_for(20_000_000))
        assert json.loads(shown.stdout)["spent"]["requests"] >= server.count() > 0
        result = netcensus.run(job)
    assert findings(result) == findings(finished[2])
    assert result.spent.requests >= server.count()
    assert repeats(server) <= 2 * len(rooms)


@pytest.mark.parametrize(
    "command",
    [
        "report page.html",
        "export accounts accounts.csv",
        "export edges edges.parquet",
        "export edges edges.graphml",
        "export --fixture fixture.sqlite",
    ],
)
def test_a_full_disk_keeps_the_earlier_output(finished, tmp_path, command):
    name, *arguments, file = command.split()
    (output := tmp_path / file).write_text("earlier")
    status = 3 if "--fixture" in arguments else 2
    arguments = (name, finished[1], *arguments, "-o", output)
    said = run_command(*arguments, status=status, confine=disk_with_room_for(900)).stderr
    assert "Make room on the disk" in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def at_rest(db, folder):
    shutil.copy(db, folder)


def crashed(db, folder, endings=("", "-wal", "-shm")):
    """Its state says "running", and only the journal holds its estimate."""
    live = shutil.copy(db, folder.parent / "live.db")
    with closing(sqlite3.connect(live, isolation_level=None)) as connection:
        (estimate,) = connection.execute("DELETE FROM crawl WHERE key = 'estimate' RETURNING *")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("INSERT INTO crawl VALUES (?, ?)", estimate)
        connection.execute("""UPDATE crawl SET value = replace(value, '"done"', '"running"')""")
        for ending in endings:
            shutil.copy(f"{live}{ending}", folder / f"job.db{ending}")


def crashed_without_index(db, folder):
    crashed(db, folder, ("", "-wal"))


def closed_by_another_client(db, folder):
    execute(shutil.copy(db, folder), "PRAGMA journal_mode = WAL")


@contextmanager
def read_only(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for path in (*before, folder):
        path.chmod(0o555)
    try:
        yield
    finally:
        folder.chmod(0o755)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    "place", [at_rest, crashed, crashed_without_index, closed_by_another_client]
)
def test_a_read_only_folder_can_be_read(finished, tmp_path, place):
    (folder := tmp_path / "archive").mkdir()
    place(finished[1], folder)
    (folder / "job.db-lock").touch()
    db = folder / "job.db"
    with read_only(folder):
        shown = json.loads(run_command("status", db, "--json", confine=no_privileges).stdout)
        edges = run_command("export", db, "edges", confine=no_privileges).stdout
        if place is crashed_without_index:
            run_command("report", db, "-o", tmp_path / "page.html", confine=no_privileges)
            assert "saddles" in (tmp_path / "page.html").read_text().lower()
    assert findings(shown) == findings(finished[2])
    assert shown["status"] == ("paused" if "crashed" in place.__name__ else "done")
    assert edges.count("\n") - 1 == execute(finished[1], "SELECT count(*) FROM edges")[0][0]


def test_status_needs_no_room(finished, tmp_path):
    (folder := tmp_path / "full").mkdir()
    closed_by_another_client(finished[1], folder)
    shown = run_command("status", folder / "job.db", confine=disk_with_room_for(8000))
    assert f"{finished[2].spent.requests:,}" in shown.stdout
    assert findings(read_status(folder / "job.db")) == findings(finished[2])


def test_nothing_is_bought_or_written_for_a_read_only_folder(finished, tmp_path):
    at_rest(finished[1], tmp_path)
    with serve(EDGES, batch_size=5) as server:
        job = saved(job_for(server, FIXED, 1000), tmp_path)
        with read_only(tmp_path):
            said = run_command("run", job, status=2, confine=no_privileges).stderr
            assert "Permission denied" in said
            arguments = ("export", job, "top", "-o", tmp_path / "top.csv")
            assert "with -o" in run_command(*arguments, status=2, confine=no_privileges).stderr
        said = run_command("run", job, status=2, confine=no_privileges).stderr  # the file still is
        assert "Check its permissions" in said
    assert server.log == []


def test_a_folder_that_cannot_be_entered(finished, tmp_path):
    (folder := tmp_path / "closed").mkdir(0)
    job, db = saved(finished[0], tmp_path), folder / "job.db"
    try:
        for arguments in (("status", db), ("run", job, "--db", db)):
            said = run_command(*arguments, status=2, confine=no_privileges).stderr
            assert "Permission denied" in said
    finally:
        folder.chmod(0o755)
