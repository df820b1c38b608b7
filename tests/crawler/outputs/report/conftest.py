from dataclasses import replace

import pytest

import netcensus
from netcensus.crawler.result import Result
from netcensus.crawler.views.document import Population
from netcensus.estimators.estimate import Hub, Point
from support.graphs import heavy_tailed_edges, write_edges


@pytest.fixture(scope="module")
def crawl(tmp_path_factory):
    """Crawls a small network into a new database."""
    graph = tmp_path_factory.mktemp("report") / "follows.txt"
    write_edges(graph, heavy_tailed_edges())

    def crawl(method=None, **source):
        job = {
            "source": {"adapter": "mock", "graph": str(graph), "kind": "directed", **source},
            "method": method or {},
            "budget": {"requests": 400},
            "seed": 4711,
        }
        return netcensus.run(job, db=tmp_path_factory.mktemp("crawl") / "crawl.db")

    return crawl


@pytest.fixture
def result():
    return Result(
        method="census",
        degree="in",
        population=Population(1_234_567_890, 1.1e9, 1.4e9, "live IDs from 1 to 5000000000"),
        ccdh=(
            Point(1, 900, 800, 990),
            Point(10, 50, 30, 80),
            Point(100, 2, 1, 9),
            Point(110, 0, 0, 4),
        ),
        top=(Hub("7", "ada", 104), Hub("8", None, 100, exact=False)),
    )


@pytest.fixture
def hubs_only(result):
    return replace(result, method="hubs", ccdh=())
