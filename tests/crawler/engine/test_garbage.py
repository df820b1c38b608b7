import gc

import pytest

from netcensus.crawler.engine.garbage import collecting_seldom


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
