"""Databases of the first release, which every later one must open and resume.

If a test here fails, mend the code and never the files: see docs/database.md.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import netcensus
from netcensus.crawler.engine.status import read_status
from support.commands import run_command
from support.crawls import findings
from support.faults import execute, questions, replayed, stored_answers
from support.server import service
from support.server_graph import ServedGraph

HERE = Path(__file__).parent
GRAPH = ServedGraph(HERE / "follows.txt")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE, tmp_path / "copy")


def has_true_degrees(top):
    return top and all(hub["degree"] == GRAPH.degrees("in")[hub["id"]] for hub in top)


def test_the_finished_crawl_is_shown_exported_and_reported(folder):
    db = folder / "finished.db"
    ((stored,),) = execute(db, "SELECT value FROM crawl WHERE key = 'estimate'")
    shown = json.loads(run_command("status", db, "--json").stdout)
    assert (shown["status"], shown["method"]) == ("done", "census")
    assert shown["ccdh"] == json.loads(stored)["ccdh"] != []
    assert has_true_degrees(shown["top"])

    _, *edges = csv.reader(run_command("export", db, "edges").stdout.splitlines())
    assert edges and set(map(tuple, edges)) <= set(GRAPH.edges)
    run_command("report", db, "-o", folder / "page.html")
    assert "follows.txt" in (folder / "page.html").read_text()


def test_the_finished_crawl_replays_and_goes_further(folder):
    db, job = folder / "finished.db", folder / "finished.yaml"
    stored = read_status(db)
    again = replayed(db, "census")
    assert [hub["id"] for hub in again["top"]] == [hub.id for hub in stored.top]
    assert again["queries"] == findings(stored)["queries"]
    # A later release may weigh the same sample better.
    assert again["ccdh"][0]["count"] == pytest.approx(stored.ccdh[0].count, rel=0.1)
    assert netcensus.run(job, budget=stored.spent.requests).spent == stored.spent
    assert stored.spent.requests < netcensus.run(job, budget=160).spent.requests <= 160


def test_the_interrupted_crawl_resumes_and_buys_no_stored_answer_again(folder):
    db = folder / "interrupted.db"
    before, stored = read_status(db), stored_answers(db)
    assert (before.status, before.spent.requests) == ("paused", 70)
    assert before.ccdh
    assert execute(db, "SELECT count(*) FROM rounds WHERE finished_at IS NULL") == [(1,)]
    with service(HERE / "follows.txt", batch_size=3, page_size=10).mocked() as server:
        result = netcensus.run(folder / "interrupted.yaml")
    assert result.status == "done"
    assert 100 < 70 + server.count() == result.spent.requests <= 120
    assert stored.isdisjoint(each for request in server.log for each in questions(request))
    assert stored < stored_answers(db)
    assert has_true_degrees(findings(result)["top"])
    assert findings(result) == replayed(db, "census")
