"""What `run` says where the budget is not what the user took it for."""

import json

import pytest

import netcensus as library
from netcensus.crawler.views.document import Progress, Spent
from netcensus.crawler.views.wording import spending, time_spent
from support.crawls import crawl
from support.dialect_mastodon import MastodonDialect
from support.faults import METHODS, job_for, saved
from support.server import service


def test_budget_on_a_job_capped_by_money_says_what_it_counts(netcensus, tmp_path, edges):
    source = {"adapter": "mock", "graph": "follows.txt", "kind": "directed"}
    saved({"source": source, "budget": {"money": 50, "hours": 2}}, tmp_path)
    said = netcensus("run", "job.yaml", "--budget", "60").stderr
    assert "--budget counts requests, not dollars" in said and "budget.money ($50)" in said
    checked = json.loads(netcensus("check", "job.yaml", "--budget", "60", "--json").stdout)
    assert "budget.hours (2 h)" in checked["warnings"][0]


def test_a_cap_below_what_was_spent_is_not_shown_as_a_share(netcensus, job):
    assert "counts requests" not in netcensus("run", job, "--budget", "500").stderr
    assert "requests (the budget now allows only 400 requests)" in netcensus("run", job).stdout


def test_every_cap_may_be_below_what_was_spent():
    caps = {"records": 10, "money": 2, "hours": 1}
    assert spending(Spent(3, 40, 2.5), caps) == (
        "3 requests, 40 records (the budget now allows only 10 records), "
        "$2.50 (the budget now allows only $2)"
    )
    assert time_spent(Progress(7200), caps) == "2 h (the budget now allows only 1 h)"
    assert time_spent(Progress(3601), caps) == "1 h of 1 h"


def test_a_crawl_with_no_result_says_so_whatever_it_prints(netcensus, job):
    done = netcensus("run", job, "--budget", "1", "--json")
    message = json.loads(done.stdout)["message"]
    assert "no estimate and no top list" in message and "budget.requests" in message
    assert f"No result: {message}" in done.stderr
    assert "No result" in netcensus("status", job).stdout
    continued = netcensus("run", job, "--json")
    assert json.loads(continued.stdout)["message"] is None
    assert "No result" not in continued.stderr


@pytest.mark.parametrize("method", [*METHODS, "bma", "vertex", "walk-top", "snowball"])
def test_any_method_that_ends_with_nothing_logs_why(method, edges, tmp_path, caplog):
    with service(edges, batch_size=1).mocked() as server:
        job = job_for(server, method, requests=4, sample={"id_range": [10**6, 10**9]})
        result = library.run(job, db=tmp_path / "crawl.db")
    assert (result.status, result.ccdh, result.top) == ("done", (), ())
    assert "no estimate and no top list" in result.message and result.message in caplog.text


def test_a_budget_that_went_on_listing_is_named(edges):
    with service(edges, MastodonDialect).mocked() as server:
        assert "were listed" in crawl(job_for(server, requests=3)).message


def test_seeds_that_lead_nowhere_are_not_blamed_on_the_budget(edges):
    with service(edges).mocked() as server:
        message = crawl(job_for(server, "hubs", sample={"seeds": ["nobody"]})).message
    assert "source.sample" in message and "budget" not in message
