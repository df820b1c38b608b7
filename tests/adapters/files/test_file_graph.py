from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netcensus.adapters.contract import Direction, Kind, Side
from netcensus.adapters.files.graph import Graph, load_graph
from netcensus.adapters.files.labels import ABSENT
from support.graphs import write_edges


def lists(graph, direction):
    owners, listed = (
        graph.labels[side] for side in (graph.owner_side(direction), graph.listed_side(direction))
    )
    ids = owners.ids(range(len(owners)))
    assert owners.indexes(ids).tolist() == list(range(len(ids)))
    found = {name: listed.ids(graph.neighbors(n, direction)) for n, name in enumerate(ids)}
    assert graph.degrees(direction).tolist() == [len(entries) for entries in found.values()]
    return found


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=25),
    st.sampled_from(Kind),
    st.sampled_from(["", "x", "0"]),
)
def test_lists_agree_with_plain_python(tmp_path_factory, pairs, kind, prefix):
    edges = [(f"{prefix}{a}", f"{prefix}{b}") for a, b in pairs]
    graph = load_graph([write_edges(tmp_path_factory.mktemp("graph") / "g.txt", edges)], kind)
    out = defaultdict(list)
    into = out if kind is Kind.UNDIRECTED else defaultdict(list)
    loops = repeats = 0
    for source, target in edges:
        following, followers = out[source], into[target]
        if kind is Kind.DIRECTED:
            out.setdefault(target, [])
            into.setdefault(source, [])
        if source == target and kind is not Kind.BIPARTITE:
            loops += 1
        elif target in following:
            repeats += 1
        else:
            following.append(target)
            followers.append(source)
    assert list(lists(graph, Direction.OUT).items()) == list(out.items())
    assert lists(graph, Direction.IN) == into
    assert (graph.self_loops, graph.repeats) == (loops, repeats)


def test_files_of_numbers_and_of_names_share_accounts(tmp_path):
    first = write_edges(tmp_path / "a.txt", [(7, 8)])
    second = write_edges(tmp_path / "b.txt", [("007", 8), (7, "x")])
    graph = load_graph([first, second], Kind.DIRECTED)
    assert lists(graph, Direction.OUT) == {"7": ["8", "x"], "8": [], "007": ["8"], "x": []}


def test_only_the_exact_spelling_finds_a_number():
    labels = Graph.from_arrays([7], [0], Kind.DIRECTED).labels[Side.ACCOUNT]
    wrong = ["07", "+7", " 7", "-1", "8", "x", "", str(2**70)]
    assert labels.indexes(["7", *wrong]).tolist() == [7] + [ABSENT] * len(wrong)


def test_a_file_is_read_again_only_once_it_has_changed(tmp_path):
    path = write_edges(tmp_path / "g.txt", [(1, 2)])
    assert load_graph([path], Kind.DIRECTED) is load_graph([path], Kind.DIRECTED)
    assert load_graph([write_edges(path, [(1, 2), (2, 3)])], Kind.DIRECTED).edges == 2


def test_an_unknown_header_above_names_is_pointed_out(tmp_path):
    path = write_edges(tmp_path / "g.txt", [("wer", "wen"), ("ann", "bob"), ("bob", "al")])
    assert "line 1: read as an edge" in load_graph([path], Kind.DIRECTED).warnings[0]


def test_arrays_may_leave_accounts_without_edges():
    graph = Graph.from_arrays([0, 1], [1, 1], Kind.BIPARTITE, accounts=3, groups=2)
    assert graph.degrees(Direction.OUT).tolist() == [1, 1, 0]
    assert graph.degrees(Direction.IN).tolist() == [0, 2]
    with pytest.raises(ValueError, match="outside"):
        Graph.from_arrays([0], [5], Kind.DIRECTED, accounts=3)
