import json
import shutil
import time

import pytest

import netcensus
from netcensus.adapters.contract import InputError
from netcensus.crawler.daemon.backoff import Backoff
from netcensus.crawler.engine.repeats import current_database, repeat_to_run
from netcensus.crawler.job.model import Job
from netcensus.crawler.result import Result
from netcensus.crawler.views.document import Population, Progress, Spent
from support.commands import run_command
from support.daemons import write_job
from support.graphs import heavy_tailed_edges, write_edges

WEEK = 7 * 86_400
MONDAY = 1_704_067_200  # 2024-01-01


@pytest.fixture
def job(tmp_path):
    graph = write_edges(tmp_path / "follows.txt", heavy_tailed_edges(200, 900))
    source = {"adapter": "mock", "graph": graph, "kind": "directed"}
    keys = {"method": "two-stage", "budget": {"requests": 30}, "every": "7d"}
    write_job(tmp_path, "my.job", source=source, **keys)
    return tmp_path / "my.job.yaml"


def with_every(job, every):
    return Job.load(json.loads(job.read_text()) | {"every": every})


def test_periods_are_read_with_their_units(job):
    periods = {"7d": WEEK, "1 week": WEEK, "1.5h": 5400, "30min": 1800, "2S": 2, None: None}
    assert {text: with_every(job, text).every for text in periods} == periods
    for bad in (7, "7", "1m", "0d", "-1d", "weekly", "99999w", "", ["7d"], True, "1.000s"):
        with pytest.raises(InputError, match="every: "):
            with_every(job, bad)


def test_a_repeat_waits_for_its_time_and_for_the_one_before(job):
    first = repeat_to_run(job, WEEK, MONDAY)
    assert first.db.name == "my.job.20240101T000000Z.db"
    first.db.touch()  # killed before anything was stored
    assert repeat_to_run(job, WEEK, MONDAY + 3 * WEEK) == first
    netcensus.run(job, db=first.db)
    for now in (MONDAY - WEEK, MONDAY + WEEK - 1):
        assert repeat_to_run(job, WEEK, now) == first

    late = repeat_to_run(job, WEEK, MONDAY + 10.5 * WEEK)
    assert late.db.name == "my.job.20240314T120000Z.db"
    shutil.copy(first.db, late.db)
    assert repeat_to_run(job, WEEK, MONDAY + 11 * WEEK) == late  # nothing is caught up
    assert current_database(job) == late.db
    assert current_database(job.with_name("my.yaml")).name == "my.db"


def test_run_crawls_once_and_counts_as_the_first_repeat(job):
    assert "each repeat" in " ".join(run_command("check", job).stdout.split())
    assert "once" in run_command("run", job).stderr
    assert repeat_to_run(job, WEEK, time.time()).db.name == "my.job.db"
    assert repeat_to_run(job, WEEK, time.time() + WEEK).db.name.endswith("Z.db")
    assert netcensus.run(with_every(job, "1d"), db=job.with_suffix(".db")).status == "done"


def test_retries_that_cost_requests_are_rarer():
    def spent(requests, failed):
        return Result(
            method="census",
            degree="in",
            population=Population(None, None, None, ""),
            spent=Spent(requests),
            progress=Progress(failed_requests=failed),
        )

    backoff = Backoff()
    assert [backoff.pause(None, None) for _ in range(20)][::9] == [2, 900, 900]
    assert backoff.pause(spent(0, 0), spent(9, 1)) == 60
    costly = [backoff.pause(spent(9, 1), spent(10, 2)) for _ in range(12)]
    assert (costly[0], costly[-1]) == (120, 6 * 3600)
    assert backoff.pause(spent(0, 0), spent(9, 0), crashed=True) == 6 * 3600
