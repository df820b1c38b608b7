"""A second crawl takes the first one's answers, and is none the worse for it."""

import asyncio
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import yaml

import netcensus
from netcensus.adapters.contract import Direction, InputError
from support.commands import run_command
from support.crawls import findings, open_network
from support.dialect_twitter import TwitterDialect
from support.graphs import heavy_tailed_edges, true_degrees, write_edges
from support.server import serve
from support.services import SERVICES

EDGES = heavy_tailed_edges(3000, 15_000)
SMALL = heavy_tailed_edges(400, 2000)
FORMAT_1 = Path(__file__).parents[2] / "state" / "format_1"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edges(tmp_path / "follows.txt", EDGES)


def mock(method="census", degree="in", **source):
    source = {"adapter": "mock", "graph": "follows.txt", "kind": "directed", **source}
    return {"source": source, "method": {"name": method, "degree": degree}}


def rows(db, query):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute(query).fetchall()


def reuse_warning(result):
    (warning,) = (each for each in result.warnings if "were reused" in each)
    assert result.reused > 0
    return warning


def answered(db):
    return set(rows(db, "SELECT side, id FROM accounts")) | set(
        rows(db, "SELECT account, direction, position, reading FROM pages")
    )


@pytest.mark.parametrize("name", [name for name in SERVICES if name != "twitter/2.159"])
@pytest.mark.thorough(one_in=3)
def test_no_answered_request_is_sent_again(name, monkeypatch):
    options, (kind, *_) = SERVICES[name]
    with serve(SMALL, **options | {"faults": 0, "kind": kind}) as server:
        source = server.source(concurrency=1)
        netcensus.run({"source": source}, db="old.db", seed=1, budget=60)
        before, content = server.count(), Path("old.db").read_bytes()
        for seed, method in ((1, "census"), (2, "hubs")):
            job, start = {"source": source, "method": method}, server.count()
            new = netcensus.run(job, db=f"{seed}.db", seed=seed, budget=30, reuse="old.db")
            assert new.spent.requests == server.count() - start
            old = {(each.target, each.body) for each in server.log[:before]}
            assert not old & {(e.target, e.body) for e in server.log[start:]}
            assert seed == 2 or "profile" in reuse_warning(new)
    assert Path("old.db").read_bytes() == content


def test_the_new_database_needs_no_other():
    netcensus.run(mock(), db="old.db", seed=1, budget=600)
    Path("new.yaml").write_text(yaml.safe_dump(mock(degree="out")))
    run_command("run", "new.yaml", "--seed", 2, "--budget", 200, "--reuse", "old.db")
    Path("old.db").unlink()
    new = netcensus.run("new.yaml", budget=200)
    replay = {"source": {"adapter": "replay", "recording": "new.db"}, "method": {"degree": "out"}}
    replayed = netcensus.run(replay)
    assert findings(replayed) == findings(new)
    assert reuse_warning(netcensus.load("new.db").estimate(of="in_degree")) == reuse_warning(new)
    further = netcensus.run("new.yaml", budget=400)
    assert further.spent.requests > 300
    assert reuse_warning(further) == reuse_warning(replayed) == reuse_warning(new)
    run_command("export", "new.db", "--fixture", "-o", "fixture.db")
    with pytest.raises(InputError, match="aliases"):
        netcensus.run(mock(), budget=50, reuse="fixture.db")


def test_the_age_is_that_of_the_oldest_crawl_in_a_chain():
    netcensus.run(mock(), db="a.db", seed=1, budget=300)
    with closing(sqlite3.connect("a.db")) as connection, connection:
        connection.execute("UPDATE requests SET sent_at = 1577880000")
    assert "from 2020-01-01 (UTC)" in reuse_warning(
        netcensus.run(mock(), db="b.db", seed=2, budget=300, reuse="a.db")
    )
    third = netcensus.run(mock("hubs"), seed=3, budget=100, reuse="b.db")
    assert "from 2020-01-01 to 20" in reuse_warning(third)


def test_a_round_selects_the_same_whatever_is_free():
    netcensus.run(mock(), db="old.db", seed=1, budget=1200)
    netcensus.run(mock(), db="alone.db", seed=2, budget=250)
    netcensus.run(mock(), db="new.db", seed=2, budget=250, reuse="old.db")
    first = "SELECT * FROM selections WHERE round = 1"
    assert rows("new.db", first) == rows("alone.db", first)
    assert len(answered("new.db")) > 1.2 * len(answered("alone.db"))


@pytest.mark.parametrize("method", ["census", "hubs", "vertex"])
def test_the_same_seed_goes_on_past_the_free_rounds(method):
    old = netcensus.run(mock(method), db="old.db", seed=1, budget=600)
    new = netcensus.run(mock(method), db="new.db", seed=1, budget=600, reuse="old.db")
    assert 400 < new.spent.requests <= 600
    assert len(answered("new.db")) > 1.3 * old.spent.requests
    assert "same seed" in reuse_warning(new)


def test_a_crawl_that_bought_nothing_ends_and_keeps_its_database():
    counted = netcensus.run(mock(batch_size=100), db="old.db", seed=1, budget=100)
    new = netcensus.run(mock(batch_size=100), db="new.db", seed=2, budget=100, reuse="old.db")
    assert (new.spent.requests, new.ccdh) == (0, counted.ccdh)
    with pytest.raises(InputError, match="belongs to another job"):
        netcensus.run(mock(kind="undirected"), db="new.db", budget=100)


@pytest.mark.parametrize(
    ("source", "db", "words"),
    [
        ({"kind": "undirected"}, "new.db", "another network: source.kind"),
        ({"graph": "other.txt"}, "new.db", "another network: source.graph"),
        ({}, "old.db", "own database"),
    ],
)
def test_refusals_change_nothing(source, db, words):
    write_edges(Path("other.txt"), SMALL)
    netcensus.run(mock(), db="old.db", seed=1, budget=50)
    content = Path("old.db").read_bytes()
    with pytest.raises(InputError, match=words):
        netcensus.run(mock(**source), db=db, budget=50, reuse="old.db")
    assert Path("old.db").read_bytes() == content
    assert not Path("new.db").exists()


def test_a_crawl_can_be_reused_while_it_runs():
    with serve(SMALL, batch_size=1) as server:
        job = {"source": server.source(concurrency=1)}
        netcensus.run(job, db="old.db", seed=1, budget=30)

        async def both():
            return await asyncio.gather(
                netcensus.arun(job, db="new.db", seed=1, budget=30, reuse="old.db"),
                netcensus.arun(job, db="old.db", budget=90),
            )

        new, old = asyncio.run(both())
    assert "profile" in reuse_warning(new)
    assert 30 < old.spent.requests <= 90


def test_another_server_is_another_network():
    with serve(SMALL) as one, serve(SMALL) as other:
        netcensus.run({"source": one.source()}, db="old.db", budget=20)
        with pytest.raises(InputError, match="another server"):
            netcensus.run({"source": other.source()}, budget=20, reuse="old.db")
        assert other.count() == 0


def test_another_frame_and_page_size_give_what_they_would_have():
    netcensus.run(mock(sample={"id_range": [0, 999]}, page_size=4), db="old.db", seed=1, budget=900)
    job = mock(sample={"id_range": [500, 2999]}, page_size=6) | {"seed": 2}
    assert "list page" in reuse_warning(netcensus.run(job, db="new.db", budget=600, reuse="old.db"))
    framed = rows("new.db", "SELECT id, in_frame FROM accounts WHERE present")
    assert all(inside == (int(key) >= 500) for key, inside in framed)
    lengths = "SELECT DISTINCT json_array_length(ids) FROM pages WHERE next IS NOT NULL"
    assert rows("new.db", lengths) == [(6,)]


def read_list(source, db, owner, earlier=None, **limits):
    """A method's view of one list."""

    async def read():
        async with open_network(source, db=db, reuse=earlier) as network:
            (account,) = await network.degrees([owner], Direction.IN)
            return (await network.lists([account], Direction.IN, **limits))[0]

    return asyncio.run(read())


def test_a_list_is_read_as_far_as_asked_and_past_a_stale_cursor():
    with serve(SMALL, TwitterDialect) as server:
        source, lists = server.source(), server.graph.lists["in"]
        owner = max(lists, key=lambda key: len(lists[key]))
        held = read_list(source, Path("old.db"), owner, entries=10)
        sent = server.count()
        shorter = read_list(source, None, owner, Path("old.db"), entries=4)
        assert (shorter.ids, shorter.complete, server.count()) == (held.ids[:4], False, sent)
        assert read_list(source, None, owner, Path("old.db"), pages=1).complete
        server.dialect.cursors.clear()
        assert set(read_list(source, None, owner, Path("old.db")).ids) == set(lists[owner])


def test_profiles_without_the_jobs_attributes_are_bought_again():
    people = sorted({each for edge in EDGES for each in edge})
    Path("people.csv").write_text("id,posts\n" + "".join(f"{each},7\n" for each in people))
    job = mock(attributes="people.csv")
    netcensus.run(mock(), db="bare.db", seed=1, budget=300)
    rebought = netcensus.run(job, db="full.db", seed=1, budget=300, reuse="bare.db")
    assert any("lack posts" in each for each in rebought.warnings)
    reused = netcensus.run(job, db="new.db", seed=1, budget=300, reuse="full.db")
    assert "profile" in reuse_warning(reused)
    for db in ("full.db", "new.db"):
        assert rows(db, "SELECT DISTINCT attributes ->> 'posts' FROM accounts") == [(7,)]
    Path("people.csv").write_text(Path("people.csv").read_text().replace(",7", ",8"))
    netcensus.run(job, db="mended.db", seed=1, budget=100, reuse="full.db")
    assert rows("mended.db", "SELECT DISTINCT attributes ->> 'posts' FROM accounts") == [(8,)]


def test_a_file_of_format_1_is_read_as_it_is():
    for name in ("finished.db", "finished.yaml", "follows.txt"):
        shutil.copy(FORMAT_1 / name, name)
    new = netcensus.run("finished.yaml", db="new.db", seed=77, reuse="finished.db")
    assert "profile" in reuse_warning(new)
    assert Path("finished.db").read_bytes() == (FORMAT_1 / "finished.db").read_bytes()


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.thorough
def test_estimates_are_unbiased_after_a_crawl_that_sought_hubs(degree):
    netcensus.run(mock("hubs"), db="old.db", seed=0, budget=1200)
    pairs = EDGES if degree == "in" else [edge[::-1] for edge in EDGES]
    degrees = np.array([*true_degrees(pairs).values()])
    ratios, covered = [], []
    for seed in range(1, 16):
        result = netcensus.run(mock(degree=degree), seed=seed, budget=100, reuse="old.db")
        points = [point for point in result.at_least if point.degree in (2, 5, 10)]
        truths = [(degrees >= point.degree).sum() for point in points]
        ratios.append([point.count / truth for point, truth in zip(points, truths, strict=True)])
        covered += [p.low <= truth <= p.high for p, truth in zip(points, truths, strict=True)]
    errors = np.std(ratios, axis=0, ddof=1) / np.sqrt(len(ratios))
    assert np.all(np.abs(np.mean(ratios, axis=0) - 1) < 3.5 * errors)
    assert np.mean(covered) >= 0.8
