import asyncio
from contextlib import closing
from itertools import product

import pytest

import netcensus
from netcensus.adapters.contract import Capabilities
from netcensus.crawler.engine.budget import BudgetMeter, OutOfBudget, Stopped
from netcensus.crawler.engine.clock import LoopClock
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.forecast import forecast
from netcensus.crawler.registry import method_names
from netcensus.state.ledger import Ledger
from netcensus.state.store import Store
from support.crawls import is_baseline, mock_run
from support.virtual_time import run_virtually

SHAPES = {
    "single": {},
    "batched": {"batch_size": 25, "page_size": 10},
    "inline": {"batch_size": 100, "page_size": 100, "pages_carry_degrees": True},
}


CAPS = {"requests": 120, "records": 2500, "money": 25.0}
# The baselines share one planner, so each meets every shape and every cap only once.
BASELINE_CASES = [("single", "requests"), ("batched", "money"), ("inline", "records")]


def cap_cases():
    for method in method_names():
        for shape, cap in BASELINE_CASES if is_baseline(method) else product(SHAPES, CAPS):
            yield method, shape, cap, CAPS[cap]


@pytest.mark.parametrize(("method", "shape", "cap", "limit"), list(cap_cases()))
@pytest.mark.thorough(one_in=5)
def test_a_cap_is_nearly_used_up_and_never_passed(graph, method, shape, cap, limit):
    result = mock_run(
        graph, "directed", method, {cap: limit}, price_per_record=0.01, **SHAPES[shape]
    )
    assert (result.status, getattr(result.spent, cap) <= limit) == ("done", True)
    if result.stopped_by == "exhausted":  # the frame fitted the budget, and was counted
        assert method in ("census", "hubs") and result.queries.vertex >= result.population.estimate
    else:
        assert (result.stopped_by, 0.8 * limit <= getattr(result.spent, cap)) == (cap, True)
    assert result.top


@pytest.mark.parametrize("method", method_names())
@pytest.mark.parametrize("requests", [1, 2, 3, 7])
def test_a_tiny_budget_still_ends_in_a_result(graph, method, requests):
    result = mock_run(graph, "directed", method, requests)
    assert result.status == "done"
    assert result.spent.requests <= requests


@pytest.mark.parametrize("method", method_names())
def test_a_budget_larger_than_the_network_ends(tmp_path, method):
    graph = tmp_path / "tiny.txt"
    graph.write_text("a b\nb c\na c\n")
    result = mock_run(graph, "directed", method, 10**6)
    assert (result.stopped_by, result.top[0].id, result.top[0].degree) == ("exhausted", "c", 2)


@pytest.mark.parametrize("budget", [None, {"money": 5}])
def test_a_job_that_would_never_end_is_refused(graph, budget):
    with pytest.raises(netcensus.InputError, match="would never end"):
        mock_run(graph, "directed", "saddles", budget)


def test_the_forecast_is_near_what_is_spent(job):
    job["method"] = {"name": "two-stage", "lists": 200, "lookups": 100}
    expected = forecast(Job.load(job))
    assert (expected.requests, expected.ends_by) == (300, "sample")
    assert netcensus.run(job).spent.requests == pytest.approx(300, rel=0.05)
    short = forecast(Job.load(job, budget=150))
    assert (short.requests, short.ends_by) == (150, "requests")
    assert "50% of the sample" in short.warnings[0]


def metered(scenario, caps, **prices):
    async def go():
        with closing(Store(None)) as store:
            ledger = Ledger(store)
            await scenario(
                BudgetMeter(caps, ledger, LoopClock(), Capabilities("directed", **prices))
            )
            return ledger.totals()

    return run_virtually(asyncio.wait_for(go(), 30))


def test_the_worst_case_is_reserved_until_the_answer_comes():
    async def scenario(meter):
        first = await meter.charge("neighbors", 1000)
        second = asyncio.create_task(meter.charge("neighbors", 1000))
        await asyncio.sleep(0.01)
        assert not second.done()
        meter.settle(first, "ok", 200)
        meter.settle(await second, "dropped", None)
        with pytest.raises(OutOfBudget, match="money"):
            await meter.charge("neighbors", 301)

    totals = metered(scenario, {"money": 15}, price_per_record=0.01)
    assert totals == (2, 1200, 12 * 10**9, 1, 1)


def test_money_is_counted_exactly_and_an_unsent_request_is_free():
    async def scenario(meter):
        meter.refund(await meter.charge("accounts", 1))
        for _ in range(3):
            meter.settle(await meter.charge("accounts", 1), "ok", 1)

    assert metered(scenario, {"money": 0.3}, price_per_record=0.1).requests == 3


def test_a_wait_ends_when_the_crawl_does():
    async def stopped(meter):
        waiting = asyncio.create_task(meter.wait(900, "accounts", "rate limit"))
        await asyncio.sleep(0)
        assert [wait.reason for wait in meter.waits()] == ["rate limit"]
        meter.halt(Stopped())
        with pytest.raises(Stopped):
            await waiting

    async def used_up(meter):
        ticket = await meter.charge("accounts", 1)
        waiting = asyncio.create_task(meter.wait(900, "accounts", "rate limit"))
        await asyncio.sleep(0)
        meter.settle(ticket, "ok", 1)
        with pytest.raises(OutOfBudget, match="requests"):
            await waiting

    async def out_of_time(meter):
        with pytest.raises(OutOfBudget, match="hours"):
            await meter.wait(900, "accounts", "rate limit")

    metered(stopped, {})
    metered(used_up, {"requests": 1})
    metered(out_of_time, {"hours": 1e-5})
