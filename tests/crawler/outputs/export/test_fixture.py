"""A fixture replays to the same figures, and gives nobody away."""

import json
import sqlite3
from contextlib import closing

import pytest

import netcensus
from netcensus.adapters.contract import Draw
from netcensus.adapters.frames import IdRange
from netcensus.adapters.randomness import draw_bits, stream_key
from netcensus.crawler.engine.status import read_status
from netcensus.crawler.outputs.export.fixture import export_fixture
from netcensus.crawler.registry import method_names
from support.crawls import is_baseline
from support.graphs import heavy_tailed_edges, write_edges
from support.server import serve
from support.services import SERVICES

FIRST = 77**9  # above 2^53, and its digits are easy to find
MARK = str(FIRST)[:11].encode()
SEED = 8_675_309_123


def mock(folder, kind="directed", gap=2, accounts=400, **keys):
    edges = heavy_tailed_edges(accounts, 6 * accounts, kind)
    edges = [(FIRST + gap * source, FIRST + gap * target) for source, target in edges]
    graph = write_edges(folder / "secret-graph.txt", edges)
    ids = sorted({end for edge in edges for end in edge})
    (folder / "secret-ids.txt").write_text("".join(f"{key}\n" for key in [*ids[::2], FIRST - 1]))
    samples = {
        "range": {"id_range": [FIRST, FIRST + gap * (accounts - 50)]},
        "file": {"ids_file": str(folder / "secret-ids.txt")},
        "seeds": {"seeds": [str(end) for end in edges[0]]},
    }
    keys = {name: samples.get(value, value) for name, value in keys.items()}
    return {"adapter": "mock", "graph": str(graph), "kind": kind, **keys}


def figures(result):
    size = result.population
    degrees = [(hub.degree, hub.exact) for hub in result.top]
    return result.ccdh, degrees, result.summary, (size.estimate, size.low, size.high)


def rows(db, query):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute(query).fetchall()


def shared(folder, source, method, requests=150, seed=SEED):
    """Crawls, exports, and replays with nothing changed in the job but its source."""
    job = {"source": source, "method": method, "budget": {"requests": requests}, "seed": seed}
    db, fixture = folder / "crawl.db", folder / "fixture.db"
    original = netcensus.run(job, db=db)
    export_fixture(db, fixture)
    replayed = netcensus.run(job | {"source": {"adapter": "replay", "recording": str(fixture)}})
    assert original.ccdh or original.top
    assert figures(replayed) == figures(original) == figures(read_status(fixture))
    assert (replayed.queries, replayed.stopped_by) == (original.queries, original.stopped_by)
    assert rows(fixture, "PRAGMA freelist_count") == [(0,)]
    return fixture.read_bytes()


CASES = [
    *((method, {"sample": "range", "batch_size": 20}) for method in method_names()),
    ("census", {"private_fraction": 0.2, "page_size": 8}),
    ("census", {"sample": "file", "pages_carry_degrees": True}),
    ("census", {"sample": "seeds", "kind": "undirected", "batch_size": 20}),
    ("census", {"kind": "bipartite", "sample": "range", "group_sample": "file", "batch_size": 9}),
    ("census", {"sample": "range", "hide_degrees": True}),
    ("hubs", {"sample": "seeds"}),
    ("two-stage", {"sample": "range", "kind": "bipartite"}),
    ("saddles", {"sample": "range", "hide_degrees": True, "kind": "undirected"}),
]


@pytest.mark.parametrize(("method", "keys"), CASES, ids=str)
@pytest.mark.thorough(one_in=3)
def test_it_replays_and_holds_no_id_seed_or_file_name(tmp_path, method, keys):
    requests = 1500 if keys.get("hide_degrees") else 25 if is_baseline(method) else 120
    data = shared(tmp_path, mock(tmp_path, **keys), method, requests)
    assert MARK in (tmp_path / "crawl.db").read_bytes()
    assert [word for word in (MARK, b"secret", str(SEED).encode()) if word in data] == []


@pytest.mark.parametrize("name", ["rest", "bluesky/relay", "mastodon", "twitter", "vk/groups"])
def test_nothing_of_a_service_is_left(tmp_path, monkeypatch, name):
    monkeypatch.setenv("API_TOKEN", "t0ken")
    options, kinds = SERVICES.get(name, ({"gaps": 0.3, "first_id": FIRST}, ["directed"]))
    edges = heavy_tailed_edges(40, 200, kinds[0])
    with serve(edges, **options | {"kind": kinds[0], "faults": 0}) as server:
        source = server.source(credentials=[{"env": "API_TOKEN"}])
        data = shared(tmp_path, source, "saddles" if name == "rest" else "census", 70)
    plain = {"adapter": "replay", "recording": str(tmp_path / "crawl.db")}
    method = read_status(tmp_path / "crawl.db").method
    replayed = netcensus.run({"source": plain, "method": method})
    assert figures(replayed) == figures(read_status(tmp_path / "crawl.db"))
    real = """SELECT id FROM accounts UNION SELECT name FROM accounts UNION SELECT next FROM pages
        UNION SELECT target FROM edges UNION SELECT id FROM draws UNION SELECT bucket FROM requests
    """
    texts = {text for (text,) in rows(tmp_path / "crawl.db", real) if text}
    assert len(texts) > 30
    assert not texts & {text for (text,) in rows(tmp_path / "fixture.db", real)}
    assert [text for text in (*texts, "127.0.0.1") if len(text) > 7 and text.encode() in data] == []


@pytest.mark.parametrize("gap", [1, 2], ids=["all live", "half dead"])
def test_the_seed_and_the_range_do_not_name_the_draws(tmp_path, gap):
    accounts = 3000
    ring = [(FIRST + gap * at, FIRST + gap * ((at + 1) % accounts)) for at in range(accounts)]
    source = mock(tmp_path, gap=gap, accounts=accounts, sample="range", batch_size=10)
    with (tmp_path / "secret-graph.txt").open("a") as file:
        file.writelines(f"{one} {other}\n" for one, other in ring)
    data = shared(tmp_path, source, "census", 120, seed=1)
    frame = IdRange(*source["sample"]["id_range"])
    query = """SELECT purpose, number, draws.id, in_degree, out_degree FROM draws
        JOIN accounts USING (id) WHERE present AND purpose LIKE 'vertex/%' ORDER BY 1, 2"""
    real, fake = (rows(tmp_path / name, query) for name in ("crawl.db", "fixture.db"))
    assert len(fake) > 150

    def foreseen(purpose, number):
        return frame.pick(draw_bits(1, Draw(purpose, number)))

    # The seed names only the first few draws, even in the crawl itself.
    named = [row for row in real if foreseen(*row[:2]) == row[2]]
    assert len(named) < 40 and bool(named) == (gap == 2)
    # In the fixture, other accounts stand at those places, whether the dead are counted or not.
    at_number = {row[:2]: row[3:] for row in fake}
    assert sum(at_number.get(row[:2]) == row[3:] for row in named) <= len(named) / 4
    in_order = zip(named, fake, strict=False)
    assert sum(row[3:] == other[3:] for row, other in in_order) <= len(named) / 4
    assert f"{stream_key(1, real[0][0]):x}".encode() not in data


def test_rows_are_in_no_telling_order_and_two_fixtures_share_no_alias(tmp_path):
    shared(tmp_path, mock(tmp_path, kind="bipartite", batch_size=2), "census")
    export_fixture(tmp_path / "crawl.db", tmp_path / "other.db")
    one, other = (
        [key for (key,) in rows(tmp_path / name, "SELECT account FROM pages ORDER BY rowid")]
        for name in ("fixture.db", "other.db")
    )
    assert one == sorted(one) and one and not set(one) & set(other)
    on_both_sides = "SELECT id FROM accounts GROUP BY id HAVING count(*) > 1"
    assert rows(tmp_path / "crawl.db", on_both_sides)
    assert not rows(tmp_path / "fixture.db", on_both_sides)


def test_an_unfinished_crawl_gives_its_finished_rounds(tmp_path):
    db, fixture = tmp_path / "crawl.db", tmp_path / "fixture.db"
    original = netcensus.run({"source": mock(tmp_path), "budget": {"requests": 200}}, db=db)
    paused = json.dumps({"status": "paused", "budget": {"requests": 5000}})
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("UPDATE crawl SET value = ? WHERE key = 'state'", (paused,))
    assert "paused" in export_fixture(db, fixture)[-1]
    replayed = netcensus.run({"source": {"adapter": "replay", "recording": str(fixture)}})
    assert figures(replayed) == figures(original)

    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("UPDATE rounds SET finished_at = NULL")
    with pytest.raises(netcensus.InputError, match="no finished round"):
        export_fixture(db, tmp_path / "none.db")
    assert not [*tmp_path.glob("none*"), *tmp_path.glob(".*")]
