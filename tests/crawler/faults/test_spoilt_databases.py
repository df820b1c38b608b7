"""Whatever reads a database names what is wrong with it, and leaves it as it was."""

import random
import shutil

import pytest

import netcensus
from netcensus.crawler.cli.app import app
from netcensus.crawler.engine.status import read_status
from support.commands import run_command
from support.crawls import findings
from support.faults import EDGES, execute, job_for, saved
from support.graphs import write_edges
from support.server import service


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    graph = write_edges(folder / "follows.txt", EDGES)
    source = {"adapter": "mock", "graph": graph, "kind": "directed"}
    job = saved({"source": source, "budget": {"requests": 60}, "seed": 1}, folder)
    netcensus.run(job)
    return job


def commands(job, db):
    folder = db.parent
    replay = saved({"source": {"adapter": "replay", "recording": db}}, folder)
    return [
        ["status", db],
        ["report", db, "-o", folder / "page.html"],
        ["export", db, "ccdh"],
        ["export", db, "edges", "-o", folder / "edges.csv"],
        ["export", db, "--fixture", "-o", folder / "fixture.db"],
        ["diff", job.with_suffix(".db"), db],
        ["check", replay],
        ["run", replay],
        ["run", job, "--db", db],
    ]


def call(arguments):
    app(list(map(str, arguments)), standalone_mode=False)


def cut(keep):
    return lambda db: db.write_bytes(db.read_bytes()[:keep])


def altered(sql):
    return lambda db: execute(db, sql)


def foreign(db):
    db.unlink()
    execute(db, "CREATE TABLE crawl (key, value)")


SPOILT = {
    "one byte": (cut(1), "cut short"),
    "half a header": (cut(50), "cut short|not a netcensus"),
    "one page": (cut(4096), "cut short"),
    "all but a page": (cut(-4096), "cut short"),
    "all but a few bytes": (cut(-7), "cut short"),
    "noise": (lambda db: db.write_bytes(random.Random(0).randbytes(8192)), "not a netcensus"),
    "foreign": (foreign, "another program's"),
    "newer": (altered("PRAGMA user_version = 99"), "newer netcensus.*Upgrade"),
    "half values": (altered("UPDATE crawl SET value = substr(value, 1, 9)"), "damaged"),
    "other values": (altered("""UPDATE crawl SET value = '{"a": 1}'"""), "damaged"),
    "no text": (altered("UPDATE crawl SET value = CAST(x'ff00ff' AS TEXT)"), "damaged"),
    "no totals": (altered("DELETE FROM spent"), "damaged"),
}


@pytest.mark.parametrize("kind", SPOILT)
def test_every_command_refuses_it(sound, tmp_path, kind):
    spoil, words = SPOILT[kind]
    db = shutil.copy(sound.with_suffix(".db"), tmp_path / "spoilt.db")
    spoil(db)
    before = db.read_bytes()
    for arguments in commands(sound, db):
        with pytest.raises(netcensus.InputError, match=words):
            call(arguments)
        assert db.read_bytes() == before, arguments
    assert not {"page.html", "edges.csv", "fixture.db"} & {each.name for each in tmp_path.iterdir()}


def test_a_refusal_is_one_line_and_status_2(sound, tmp_path):
    db = shutil.copy(sound.with_suffix(".db"), tmp_path / "newer.db")
    execute(db, "PRAGMA user_version = 99")
    done = run_command("status", db, "--json", status=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


def test_a_spoilt_list_is_named_as_damage(sound, tmp_path):
    db = shutil.copy(sound.with_suffix(".db"), tmp_path / "spoilt.db")
    execute(db, "UPDATE pages SET ids = '[\"1'")
    every = commands(sound, db)
    for arguments in (every[3], every[4], every[7], every[8]):
        with pytest.raises(netcensus.InputError, match=r"spoilt\.db.* is damaged"):
            call(arguments)


def other_draws(db):
    execute(db, "UPDATE draws SET purpose = 'old/' || purpose")


def other_plans(db):
    execute(db, """UPDATE rounds SET plan = '{"old": 1}'""")


def lost_answers(db):
    execute(db, "DELETE FROM pages")


@pytest.mark.parametrize("change", [other_draws, other_plans, lost_answers])
def test_rounds_that_no_longer_replay_buy_nothing_and_keep_their_result(tmp_path, change):
    db, tables = tmp_path / "crawl.db", ("crawl", "rounds", "draws", "accounts", "pages", "spent")
    with service(EDGES, batch_size=5).mocked() as server:
        result = netcensus.run(job_for(server, requests=60), db=db)
        change(db)
        before = [sorted(execute(db, f"SELECT * FROM {table}")) for table in tables]
        with pytest.raises(netcensus.InputError, match=r"no longer replay.*that version"):
            netcensus.run(job_for(server, requests=500), db=db)
    assert server.count() == result.spent.requests
    assert [sorted(execute(db, f"SELECT * FROM {table}")) for table in tables] == before
    assert (read_status(db).status, findings(read_status(db))) == ("done", findings(result))


@pytest.mark.parametrize(
    ("method", "plan"),
    [
        *(("census", plan) for plan in ("[1]", "7", "{}")),
        ("saddles", '{"vertices": 1, "edges": 2}'),
        ("hubs", '{"draws": "many", "old": 1}'),
        ("vertex", '{"steps": null}'),
    ],
)
def test_an_unfinished_rounds_plan_of_the_wrong_shape_is_named_as_damage(tmp_path, method, plan):
    db = tmp_path / "crawl.db"
    with service(EDGES, batch_size=5).mocked() as server:
        netcensus.run(job_for(server, method, requests=20), db=db)
        last = "(SELECT max(number) FROM rounds)"
        execute(db, f"UPDATE rounds SET plan = '{plan}', finished_at = NULL WHERE number = {last}")
        with pytest.raises(netcensus.InputError, match="is damaged"):
            netcensus.run(job_for(server, method, requests=40), db=db)


@pytest.mark.parametrize(
    "sql",
    [
        "REPLACE INTO crawl VALUES ('opening', '7')",
        """REPLACE INTO crawl VALUES ('opening', '["x", "y"]')""",
        "REPLACE INTO crawl VALUES ('attributes', '[1]')",
        "UPDATE rounds SET requests_so_far = 'many'",
    ],
)
def test_what_only_a_resume_reads_is_named_as_damage_too(sound, tmp_path, sql):
    db = shutil.copy(sound.with_suffix(".db"), tmp_path / "crawl.db")
    execute(db, sql)
    with pytest.raises(netcensus.InputError, match="is damaged"):
        netcensus.run(sound, db=db, budget=80)
