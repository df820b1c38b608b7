import asyncio
import sqlite3
from contextlib import closing

import pytest

import netcensus
from netcensus.adapters.mock import MockAdapter
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.engine.status import read_status
from netcensus.crawler.job.model import Job
from netcensus.crawler.registry import method_names
from support.crawls import crawl, findings, is_baseline
from support.virtual_time import run_virtually

FIXED = [
    {"name": "saddles", "vertex_samples": 200, "edge_samples": 200, "repeats": 3},
    {"name": "saddles", "vertex_samples": 70, "edge_samples": 70, "hidden_degrees": True},
    {"name": "two-stage", "lists": 200, "lookups": 100},
]


def stopped_after(job, db, requests, watch=lambda: None):
    """A crawl that is asked to stop once this run has sent so many requests."""

    class Stopping(MockAdapter):
        sent = 0

        async def _pay(self, endpoint, records):
            await super()._pay(endpoint, records)
            self.sent += 1
            if self.sent == requests:
                await asyncio.sleep(0.6 if watch() == "commit first" else 0)
                watch()
                running.stop()

    loaded = Job.load(job)
    running = Crawl(loaded, db, adapter=Stopping(loaded.source))
    return run_virtually(running.run())


@pytest.mark.parametrize("method", FIXED + [{"name": name} for name in method_names()], ids=str)
@pytest.mark.thorough(one_in=3)
def test_a_crawl_that_keeps_being_stopped_equals_an_unbroken_one(job, tmp_path, method):
    requests = 5000 if len(method) > 1 else 150 if is_baseline(method["name"]) else 600
    job |= {"method": method, "budget": {"requests": requests}}
    unbroken = netcensus.run(job)
    stops = 0
    while (result := stopped_after(job, tmp_path / "crawl.db", 61)).status == "paused":
        stops += 1
    assert stops >= 2
    assert findings(result) == findings(unbroken)
    assert result.spent == unbroken.spent


@pytest.mark.parametrize("method", method_names())
@pytest.mark.thorough(one_in=3)
def test_a_finished_crawl_sends_nothing_more_until_its_budget_grows(job, tmp_path, method):
    job["method"], db = {"name": method}, tmp_path / "crawl.db"
    requests = job["budget"]["requests"] = 80 if is_baseline(method) else 600
    first, again = netcensus.run(job, db=db), netcensus.run(job, db=db)
    assert (findings(again), again.spent) == (findings(first), first.spent)
    assert netcensus.run(job, db=db, budget=10).spent == first.spent
    further = netcensus.run(job, db=db, budget=2 * requests)
    assert 0.96 * 2 * requests <= further.spent.requests <= 2 * requests
    asked = [sum(result.to_dict()["queries"].values()) for result in (first, further)]
    assert asked[1] > 1.3 * asked[0]


def test_a_round_that_the_budget_cut_is_left_out_and_finished_later(job, tmp_path):
    job["source"]["hide_degrees"], db = True, tmp_path / "crawl.db"
    job |= {"method": {"name": "saddles", "vertex_samples": 100, "edge_samples": 100}, "budget": {}}
    paused = stopped_after(job, db, 4000)
    cut = netcensus.run(job, db=db, budget=4010)
    assert (cut.stopped_by, cut.spent.requests) == ("requests", 4010)
    assert findings(cut) == findings(paused)
    assert any("asked for are in" in warning for warning in cut.warnings)
    assert findings(netcensus.run(job, db=db)) == findings(netcensus.run(job))


@pytest.mark.parametrize("method", ["census", "hubs", "saddles"])
def test_without_a_database_a_cut_round_is_left_out_too(job, tmp_path, method):
    job["method"] = method
    kept, in_memory = (stopped_after(job, db, 200) for db in (tmp_path / "crawl.db", None))
    assert in_memory.top
    assert (findings(in_memory), in_memory.warnings) == (findings(kept), kept.warnings)


def test_top_may_change_and_a_drawn_seed_is_kept(job, tmp_path):
    del job["seed"]
    first = netcensus.run(job, db=tmp_path / "crawl.db")
    job["method"]["top"] = 5
    second = netcensus.run(job, db=tmp_path / "crawl.db")
    assert (second.seed, second.top, second.spent) == (first.seed, first.top[:5], first.spent)


def test_status_follows_a_crawl_and_then_equals_its_result(job, tmp_path):
    db, seen = tmp_path / "crawl.db", []
    stopped_after(job, db, 300, lambda: seen.append(read_status(db)) or "commit first")
    assert (seen[-1].status, seen[-1].spent.requests) == ("running", 300)
    assert seen[-1].ccdh
    assert read_status(db).status == "paused"
    assert netcensus.run(job, db=db).to_dict() == read_status(db).to_dict()


def test_the_tables_are_plain_sql(job, tmp_path, graph):
    result = netcensus.run(job, db=tmp_path / "crawl.db")
    with closing(sqlite3.connect(tmp_path / "crawl.db")) as db:
        assert db.execute("SELECT count(*), sum(records) FROM requests").fetchone() == (
            result.spent.requests,
            result.spent.records,
        )
        edges = {" ".join(edge) for edge in db.execute("SELECT source, target FROM edges")}
    assert edges
    assert edges <= set(graph.read_text().splitlines())


def replay_of(job, recording):
    return {"source": {"adapter": "replay", "recording": str(recording)}, "method": job["method"]}


@pytest.mark.parametrize("method", method_names())
@pytest.mark.parametrize(
    "shape", [{}, {"batch_size": 50, "pages_carry_degrees": True, "private_fraction": 0.3}], ids=str
)
@pytest.mark.thorough(one_in=3)
def test_a_replay_follows_the_record_of_a_crawl_whose_budget_grew(job, tmp_path, method, shape):
    job["method"], db = {"name": method}, tmp_path / "crawl.db"
    job["source"] |= shape
    first, grown = (25, 60) if is_baseline(method) else (100, 250)
    netcensus.run(job, db=db, budget=first)
    original, stored = netcensus.run(job, db=db, budget=grown), db.read_bytes()
    replayed = netcensus.run(replay_of(job, db))
    assert findings(replayed) == findings(original)
    assert (replayed.seed, replayed.stopped_by) == (original.seed, original.stopped_by)
    assert db.read_bytes() == stored


@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"budget": {"requests": 2000}}, {"method": "two-stage"}], ids=str
)
def test_a_recording_that_lacks_an_answer_blocks(job, tmp_path, change):
    netcensus.run(job, db=tmp_path / "crawl.db")
    result = crawl(replay_of(job, tmp_path / "crawl.db") | change)
    assert result.status == "blocked"
    assert "the recording crawl.db lacks" in result.message
