import json
from itertools import pairwise

import pytest

from netcensus.crawler.outputs.diff import compare_crawls
from netcensus.crawler.result import Result
from netcensus.crawler.views.document import Population
from netcensus.estimators.estimate import Hub, Point
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, write_edges

BIG = str(2**53 + 1)


def save(path, top=(), ccdh=(), **fields):
    fields = {"method": "census", "degree": "in", "population": Population(9, 9, 9, "all")} | fields
    hubs = tuple(Hub(key, f"[red]\x1b[2J{key}", degree) for key, degree in top)
    path.write_text(Result(top=hubs, ccdh=tuple(Point(*p) for p in ccdh), **fields).to_json())
    return path


def crawled(tmp_path, edges, seed, method="census"):
    graph, db = write_edges(tmp_path / "graph.txt", edges), tmp_path / f"{len(edges)}-{seed}.db"
    mock_run(graph, "directed", method, 100, seed, db, batch_size=25)
    return db


def test_who_entered_left_and_moved(netcensus, tmp_path):
    old = save(tmp_path / "old.json", [("a", 50), ("b", 40), ("t", 9), ("u", 9), ("c", 5)])
    new = save(
        tmp_path / "new.json", [("b", 60), ("a", 51), ("u", 9), ("t", 9), (BIG, 7), ("c", 6)]
    )
    found = json.loads(netcensus("diff", "old.json", "new.json", "--json").stdout)
    keys = ("id", "old_rank", "new_rank", "old_degree", "new_degree")
    rows = {k: [tuple(map(m.get, keys)) for m in found[k]] for k in ("entered", "left", "moved")}
    assert rows == {
        "entered": [(BIG, None, 5, None, 7)],
        "left": [("c", 5, None, 5, 6)],
        "moved": [("b", 2, 1, 40, 60), ("a", 1, 2, 50, 51)],
    }
    assert "For 1 of those" in found["warnings"][0]
    text = netcensus("diff", str(old), str(new)).stdout
    assert "Entered the top 5" in text
    assert f"[red]\\x1b[2J{BIG}" in text


def test_only_rows_whose_intervals_are_apart_have_changed(netcensus, tmp_path):
    old = save(tmp_path / "old.json", ccdh=[(1, 100, 90, 110), (2, 50, 45, 55), (3, 0, 0, 2)])
    rows = [(1, 115, 105, 125), (2, 70, 60, 80), (3, 9, 8, 10), (4, 4, 3, 5), (5, 0, 0, 1)]
    new = save(tmp_path / "new.json", ccdh=rows)
    assert [shift.degree for shift in compare_crawls(old, new).ccdh] == [2, 3, 4]
    assert "+40%" in netcensus("diff", str(old), str(new)).stdout


def test_chance_is_rarely_a_change_and_growth_is_one(tmp_path):
    edges = heavy_tailed_edges(6000, 40_000)
    dbs = [crawled(tmp_path, edges, seed) for seed in range(8)]
    assert sum(len(compare_crawls(a, b).ccdh) for a, b in pairwise(dbs)) <= 6
    grown = compare_crawls(dbs[0], crawled(tmp_path, heavy_tailed_edges(6000, 80_000), 0))
    assert len(grown.ccdh) > 20
    assert all(shift.new.estimate > shift.old.estimate for shift in grown.ccdh)
    assert grown.summary["mean_degree"].changed
    assert any(move.old_degree is not None for move in grown.entered)


def test_an_undirected_degree_has_no_side(tmp_path):
    sides = [save(tmp_path / f"{way}.json", kind="undirected", degree=way) for way in ("in", "out")]
    assert compare_crawls(*sides).summary["population"].changed is False


def test_what_cannot_be_judged_is_said(tmp_path):
    old = save(tmp_path / "old.json", ccdh=[(1, 100), (2, 0)], status="paused")
    new = save(tmp_path / "new.json", ccdh=[(1, 9, 9, 9)], population=Population(9, 9, 9, "half"))
    found = compare_crawls(old, new)
    assert found.ccdh is None
    for words in ("frames differ", "not finished", "not compared"):
        assert words in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "same thing"),
        ('{"format": 1, "ccdh": [', "not a whole netcensus result"),
        ('{"format": 1, "method": 3}', "not a whole netcensus result"),
        ('{"format": 2}', "newer netcensus"),
    ],
)
def test_bad_input_is_refused(netcensus, tmp_path, text, words):
    save(tmp_path / "old.json")
    new = save(tmp_path / "new.json", degree="out")
    if text:
        new.write_text(text)
    assert words in netcensus("diff", "old.json", "new.json", status=2).stderr
