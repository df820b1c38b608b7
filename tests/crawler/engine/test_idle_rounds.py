"""Every method ends once its rounds stop buying anything."""

import sqlite3
from contextlib import closing

import pytest

from netcensus.crawler.registry import best_first
from support.crawls import crawl_virtually, findings, mock_run
from support.dialect_mastodon import MastodonDialect
from support.graphs import heavy_tailed_edges, write_edges
from support.server import service

EDGES = heavy_tailed_edges(12, 30)


def over_directory(method, requests, db):
    with service(EDGES, MastodonDialect).mocked() as server:
        job = {"source": server.source(), "method": method, "budget": {"requests": requests}}
        return crawl_virtually(job | {"seed": 1}, db)


def rounds(db):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute("SELECT count(*) FROM rounds").fetchone()[0]


@pytest.mark.parametrize("method", best_first())
@pytest.mark.thorough(one_in=3)
def test_a_last_request_that_nothing_needs_does_not_keep_a_crawl_going(method, tmp_path):
    ample = over_directory(method, 10**7, tmp_path / "ample.db")
    assert ample.stopped_by == "exhausted"
    assert rounds(tmp_path / "ample.db") < 40
    tight = over_directory(method, ample.spent.requests + 1, tmp_path / "tight.db")
    assert tight.status == "done"
    assert rounds(tmp_path / "tight.db") < 130


@pytest.mark.parametrize("method", best_first())
def test_a_tiny_graph_ends_a_huge_budget(method, tmp_path):
    graph, db = write_edges(tmp_path / "tiny.txt", EDGES), tmp_path / "crawl.db"
    assert mock_run(graph, "directed", method, 10**7, db=db).stopped_by == "exhausted"
    assert rounds(db) < 40


def test_an_idle_crawl_stays_ended_until_its_budget_is_raised(tmp_path):
    db, requests = tmp_path / "crawl.db", over_directory("saddles", 10**7, None).spent.requests + 1
    first, played = over_directory("saddles", requests, db), rounds(db)
    assert first.stopped_by == "requests"
    assert findings(over_directory("saddles", requests, db)) == findings(first)
    assert rounds(db) == played
    assert over_directory("saddles", 10**7, db).stopped_by == "exhausted"


def test_free_rounds_under_a_tiny_budget_do_not_end_a_census_under_a_larger_one(tmp_path):
    graph, db = write_edges(tmp_path / "g.txt", heavy_tailed_edges()), tmp_path / "crawl.db"
    assert mock_run(graph, "directed", "census", 1, db=db).spent.requests == 0
    assert rounds(db) >= 3
    assert mock_run(graph, "directed", "census", 100, db=db).spent.requests > 90
