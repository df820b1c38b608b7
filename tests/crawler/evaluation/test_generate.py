import numpy as np
import pytest

from netcensus.adapters.contract import Direction, Kind, Side
from netcensus.crawler.evaluation.generate import heavy_tailed_graph


@pytest.mark.parametrize("kind", Kind)
def test_it_is_simple_and_heavy_tailed_both_ways(kind):
    graph = heavy_tailed_graph(20_000, 1, kind, mean_degree=6)
    assert (len(graph.labels[Side.ACCOUNT]), graph.warnings) == (20_000, ())
    assert graph.degrees(Direction.OUT).mean() == pytest.approx(6, rel=0.15)
    for direction in Direction:
        degrees = graph.degrees(direction)
        assert degrees.max() > 20 * degrees.mean() > 20 * np.median(degrees)


def test_the_seed_fixes_the_graph():
    first, again, other = (heavy_tailed_graph(500, seed).targets.tolist() for seed in (1, 1, -1))
    assert first == again != other
