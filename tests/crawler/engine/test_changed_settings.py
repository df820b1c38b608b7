"""A crawl goes on, with all that it has paid for, after what steers it has changed."""

import pytest

import netcensus
from netcensus.crawler.registry import method_names
from support.crawls import findings, is_baseline
from support.faults import EDGES, execute, job_for, questions, replayed, stored_answers
from support.server import service

STEERING = [
    ("census", {}, "census.sampler._LIST_POWER", 0.3),
    ("census", {}, "census.sampler._PICK_POWER", 1.0),
    ("census", {"sample": {"seeds": [1, 2]}}, "census.walks.steering._MOVES_PER_LOOKUP", 1),
    ("hubs", {}, "hubs.pool._PRIOR_PULL", 50.0),
]


def selected(db):
    return execute(db, "SELECT * FROM selected ORDER BY round, step")


@pytest.mark.parametrize(("method", "source", "constant", "value"), STEERING)
@pytest.mark.thorough(one_in=3)
def test_a_steering_constant(job, tmp_path, monkeypatch, method, source, constant, value):
    job |= {"method": method, "budget": {"requests": 200}}
    job["source"] |= {"batch_size": 6, "page_size": 20, **source}
    db, other = tmp_path / "crawl.db", tmp_path / "other.db"
    first, chosen = netcensus.run(job, db=db), selected(db)

    monkeypatch.setattr(f"netcensus.estimators.{constant}", value)
    netcensus.run(job, db=other)
    assert selected(other) != chosen
    again = netcensus.run(job, db=db, budget=first.spent.requests)
    assert (again.ccdh, again.top, again.spent) == (first.ccdh, first.top, first.spent)
    further = netcensus.run(job, db=db, budget=400)
    assert further.spent.requests > 300
    assert selected(db)[: len(chosen)] == chosen
    assert replayed(db, method) == findings(further)


def batch_changes():
    """The baselines share their machinery, so they take the two changes in turn."""
    for number, method in enumerate(method_names()):
        changes = [(method, 1, 7), (method, 7, 1)]
        yield from [changes[number % 2]] if is_baseline(method) else changes


@pytest.mark.parametrize(("method", "before", "after"), list(batch_changes()))
@pytest.mark.thorough(one_in=5)
def test_the_batch_size_and_the_population(tmp_path, method, before, after):
    db, frame = tmp_path / "crawl.db", {"sample": {"id_range": [0, 499]}}
    with service(EDGES, batch_size=7).mocked() as server:
        job = job_for(server, method, 50, **frame)
        job["source"]["endpoints"]["accounts"]["batch_size"] = before
        first = netcensus.run(job, db=db)
    stored = stored_answers(db)
    with service(EDGES, batch_size=7).mocked() as server:
        job = job_for(server, method, 90, population=400, **frame)
        job["source"]["endpoints"]["accounts"]["batch_size"] = after
        further = netcensus.run(job, db=db)
    assert further.population.estimate == 400
    assert first.spent.requests + server.count() == further.spent.requests
    assert stored.isdisjoint(each for request in server.log for each in questions(request))
    assert replayed(db, method) == findings(further)


def test_a_selection_is_on_disk_before_it_is_bought(tmp_path):
    db, unannounced = tmp_path / "crawl.db", []

    def check(request):
        if request.endpoint == "neighbors":
            owners = execute(db, "SELECT id FROM selected WHERE unit = 'list'")
            unannounced.append((request.segments[1],) not in owners)

    with service(EDGES, batch_size=5, intercept=check).mocked() as server:
        netcensus.run(job_for(server, "census", 60, sample={"id_range": [0, 499]}), db=db)
    assert len(unannounced) > 10
    assert not any(unannounced)
    chances = execute(db, "SELECT min(chance), max(chance) FROM selected WHERE step = 'lists'")
    assert 0 < chances[0][0] < chances[0][1] <= 1
