import pytest

from support.graphs import heavy_tailed_edges, write_edges


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    edges = heavy_tailed_edges(5000, 40_000)
    return write_edges(tmp_path_factory.mktemp("graph") / "follows.txt", edges)


@pytest.fixture
def job(graph):
    return {
        "source": {"adapter": "mock", "graph": str(graph), "kind": "directed"},
        "method": {"name": "saddles"},
        "budget": {"requests": 600},
        "seed": 1,
    }
