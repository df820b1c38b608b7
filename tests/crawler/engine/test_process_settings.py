import gc

import pytest
from threadpoolctl import ThreadpoolController

from netcensus.crawler.engine.process_settings import collecting_seldom
from netcensus.estimators.census.method import Census
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, write_edges


@pytest.fixture(params=[0, 700, 10**6])
def threshold(request):
    usual = gc.get_threshold()
    gc.set_threshold(request.param)
    yield request.param
    gc.set_threshold(*usual)


def test_the_last_crawl_to_end_restores_the_callers_threshold(threshold):
    before = gc.get_threshold()
    first, second = collecting_seldom(), collecting_seldom()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert gc.get_threshold()[0] == {0: 0, 700: 50_000, 10**6: 10**6}[threshold]
    second.__exit__(None, None, None)
    assert gc.get_threshold() == before


def test_estimates_use_one_thread_and_leave_the_caller_its_own(tmp_path, monkeypatch):
    blas, estimate, seen = ThreadpoolController().select(user_api="blas"), Census.estimate, set()
    if not blas.info():
        pytest.skip("this NumPy's threads cannot be set")

    def threads():
        return min(each["num_threads"] for each in blas.info())

    monkeypatch.setattr(Census, "estimate", lambda self: seen.add(threads()) or estimate(self))
    graph = write_edges(tmp_path / "follows.txt", heavy_tailed_edges())
    with blas.limit(limits=2):
        mock_run(graph, "directed", "census", 50)
        assert (seen, threads()) == ({1}, 2)
