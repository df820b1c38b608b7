import pytest

from netcensus import InputError
from netcensus.adapters.contract import Kind
from netcensus.crawler.evaluation.exact import exact
from netcensus.crawler.result import Result
from support.graphs import heavy_tailed_edges, real_graph, true_degrees, write_edges


@pytest.mark.parametrize("kind", Kind)
@pytest.mark.parametrize("degree", ["in", "out"])
def test_it_agrees_with_plain_counting(tmp_path, kind, degree):
    edges = heavy_tailed_edges(300, 1500, kind)
    truth = true_degrees(edges, kind, degree)
    result = exact([write_edges(tmp_path / "g.txt", edges)], kind, degree, top=10)
    for point in result.ccdh:
        count = sum(value >= point.degree for value in truth.values())
        assert point.low == point.count == point.high == count
    assert result.ccdh[-1].count == 0
    assert [hub.degree for hub in result.top] == sorted(truth.values(), reverse=True)[:10]
    assert all(truth[hub.id] == hub.degree for hub in result.top)
    measured = (degree == "in" and result.group_population) or result.population
    assert measured.estimate == len(truth)
    assert result.summary["mean_degree"].estimate == pytest.approx(sum(truth.values()) / len(truth))
    assert Result.from_dict(result.to_dict()) == result


def test_ties_go_to_the_first_to_appear_and_drops_are_told(tmp_path):
    result = exact([write_edges(tmp_path / "g.txt", [(9, 2), (9, 9), (2, 9)])], Kind.UNDIRECTED)
    assert [hub.id for hub in result.top] == ["9", "2"]
    assert len(result.warnings) == 2


def test_a_graph_of_self_loops_has_accounts_but_no_degree(tmp_path):
    result = exact([write_edges(tmp_path / "g.txt", [(1, 1)])], Kind.DIRECTED)
    assert (result.population.estimate, result.summary["z_index"].estimate) == (1, 0)


def test_an_unknown_degree_is_refused(tmp_path):
    with pytest.raises(InputError, match='"in" or "out"'):
        exact([tmp_path / "g.txt"], Kind.DIRECTED, "both")


def test_gowalla_has_the_published_indexes():
    result = exact([real_graph("loc-gowalla")], Kind.UNDIRECTED)
    assert (result.summary["h_index"].estimate, result.summary["z_index"].estimate) == (275, 101)
    assert (result.population.estimate, result.top[0].degree) == (196_591, 14_730)


def test_youtube_has_two_sides():
    result = exact([real_graph("youtube-groupmemberships")], Kind.BIPARTITE)
    assert (result.population.estimate, result.group_population.estimate) == (94_238, 30_087)
    assert (result.top[0].degree, result.warnings) == (7_591, ())
