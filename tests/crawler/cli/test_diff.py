import json
from itertools import combinations, product
from pathlib import Path

import pytest

from netcensus.adapters.contract import Interval
from netcensus.crawler.engine.status import read_result
from netcensus.crawler.outputs.changes import compare_figures
from netcensus.crawler.outputs.diff import compare_crawls
from netcensus.crawler.result import Result
from netcensus.crawler.views.document import Population, Question
from netcensus.estimators.estimate import Hub, Point
from support.commands import run_command
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, write_edges

BIG = str(2**53 + 1)


def save(path, top=(), ccdh=(), **fields):
    fields = {"method": "census", "degree": "in", "population": Population(9, 9, 9, "all")} | fields
    hubs = tuple(Hub(key, f"[red]\x1b[2J{key}", degree) for key, degree in top)
    path.write_text(Result(top=hubs, ccdh=tuple(Point(*p) for p in ccdh), **fields).to_json())
    return path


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


def test_only_rows_that_chance_cannot_explain_have_changed(netcensus, tmp_path):
    old = save(tmp_path / "old.json", ccdh=[(1, 100, 90, 110), (2, 50, 45, 55), (3, 0, 0, 2)])
    rows = [(1, 115, 105, 125), (2, 70, 60, 80), (3, 9, 8, 10), (4, 4, 3, 5), (5, 0, 0, 1)]
    new = save(tmp_path / "new.json", ccdh=rows)
    assert [shift.degree for shift in compare_crawls(old, new).ccdh] == [2, 3, 4]
    assert "+40%" in netcensus("diff", str(old), str(new)).stdout


def flat(changes):
    tables = ("count_at_least", "share_at_least", "tail", "curve")
    rows = {(name, row.degree): row for name in tables for row in getattr(changes, name)}
    return {(name, None): figure for name, figure in changes.summary.items()} | rows


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    """The truth and 12 crawls, of a network and of a denser one. No two crawls share a seed."""
    folder, found = tmp_path_factory.mktemp("networks"), []
    for edges, seeds in ((20_000, range(12)), (40_000, range(12, 24))):
        graph = write_edges(folder / f"{edges}.txt", heavy_tailed_edges(4000, edges))
        crawls = [
            mock_run(graph, "directed", "census", 60, seed, folder / f"{seed}.db", batch_size=25)
            for seed in seeds
        ]
        truth = folder / f"{edges}.json"
        truth.write_text(run_command("exact", graph, "--kind", "directed", "--json").stdout)
        found.append((read_result(truth), crawls))
    return found


@pytest.mark.parametrize("grown", [False, True])
@pytest.mark.thorough
def test_the_intervals_cover_the_true_differences(networks, grown):
    (old_truth, olds), (new_truth, news) = networks[0], networks[grown]
    truth = flat(compare_figures(old_truth, new_truth))
    covered = {}
    for old, new in product(olds, news) if grown else combinations(olds, 2):
        for key, figure in flat(compare_figures(old, new)).items():
            _, low, high = vars(figure.difference).values()
            if key in truth and None not in (low, high) and low < high:
                table = key[0] if key[1] else "summary"
                covered.setdefault(table, []).append(low <= truth[key].difference.estimate <= high)
    assert len(covered) == 5
    assert min(sum(each) / len(each) for each in covered.values()) >= 0.88


def test_chance_is_rarely_a_change_and_growth_is_one(networks, netcensus):
    (_, olds), (_, news) = networks
    pairs = [pair for crawls in (olds, news) for pair in combinations(crawls, 2)]
    alarms = sum(any(f.changed for f in flat(compare_figures(*pair)).values()) for pair in pairs)
    assert alarms <= 0.1 * len(pairs)
    dbs = olds[0].database, news[0].database
    grown = compare_crawls(*map(Path, dbs))
    assert len(grown.ccdh) > 20
    assert all(shift.new.estimate > shift.old.estimate for shift in grown.ccdh)
    assert grown.summary["mean_degree"].changed
    assert any(move.old_degree is not None for move in grown.entered)
    assert " rose: +" in netcensus("diff", *dbs).stdout.split("\n\n")[0]


def test_a_difference_keeps_the_skew_and_the_missing_bounds(netcensus, tmp_path):
    old = {"gini": Interval(20, 8, 24), "p90": Interval(9, 5, None), "p99": Interval(50, 47, 53)}
    new = {"gini": Interval(26, 23, 31), "p90": Interval(90, 80, 93), "p99": Interval(90, 86, None)}
    save(tmp_path / "old.json", summary=old, seed=7)
    save(tmp_path / "new.json", summary=new, seed=7)
    found = json.loads(netcensus("diff", "old.json", "new.json", "--json").stdout)
    rows = {k: (*f["difference"].values(), f["changed"]) for k, f in found["summary"].items()}
    assert rows == {
        "population": (0, 0, 0, False),
        "gini": (6, 1, 19, False),  # clear of 0, but not once the other figures are allowed for
        "p90": (81, None, 86, None),
        "p99": (40, 35, None, True),
    }
    assert "seed 7" in found["caveats"][0]
    assert "about +40 (95%: at least +35)" in netcensus("diff", "old.json", "new.json").stdout
    assert netcensus("diff", "old.json", "old.json").stdout.startswith("No change can be shown")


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
    ("fields", "words"),
    [
        ({"reused": 40}, "made with --reuse"),
        ({"question": Question(where="posts > 0")}, "all, and then posts > 0"),
    ],
)
def test_samples_that_are_not_independent_get_a_caveat(tmp_path, fields, words):
    old, new = save(tmp_path / "old.json", seed=1), save(tmp_path / "new.json", seed=2, **fields)
    (caveat,) = compare_crawls(old, new).caveats
    assert words in caveat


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
